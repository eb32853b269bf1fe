package main

import (
	"testing"

	"example.com/foresite/schemas"
)

func TestALinkIsNamedOnlyIfItExpectsTraffic(t *testing.T) {
	got := describe("east", []schemas.Demand{
		{Level: schemas.DemandRegion, Time: 60, Horizon: 900, Requests: 10, Low: 6, High: 14, Bytes: 25e8},
		{Level: schemas.DemandSite, Horizon: 900, Site: "a", Requests: 10},
		{Level: schemas.DemandLink, Horizon: 900, Link: "origin>a"},
		{Level: schemas.DemandTitle, Horizon: 900, Site: "a", Title: "x", Requests: 2},
		{Level: schemas.DemandTitle, Horizon: 900, Site: "a", Title: "y", Requests: 3},
		{Level: schemas.DemandRegion, Time: 60, Horizon: 3600},
		{Level: schemas.DemandLink, Horizon: 3600, Link: "origin>a", Bytes: 1},
		{Level: schemas.DemandLink, Horizon: 3600, Link: "a>b", Bytes: 2},
	})
	want := `"east" from 60 for 900 s: 10.0 sessions (6.0 to 14.0), 2.50 GB; most for "y" at "a"
"east" from 60 for 3600 s: 0.0 sessions (0.0 to 0.0), 0.00 GB; busiest link "a>b"
`
	if got != want {
		t.Errorf("got\n%s", got)
	}
}
