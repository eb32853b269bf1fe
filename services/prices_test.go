package services_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// The site v2 is one hop from the origin, and two from v3, which holds the item.
func TestTheRouterFollowsPricesThatAreAddedAndChanged(t *testing.T) {
	d := newDeployment(t, "auto")
	for _, stage := range []struct {
		origin, link float64
		want         string
	}{
		{0, 0, "origin>v2"},
		{10, 1, "v3>v1>v2 origin>v2"}, // 2 against 11
		{10, 12, "origin>v2"},         // 24 against 22
		{13, 12, "v3>v1>v2 origin>v2"},
	} {
		spec := coretest.Spec(1000, "origin-v2-v1-v3")
		spec.Region, spec.OriginPrice = north, stage.origin
		for i := range spec.Links {
			spec.Links[i].Price = stage.link
		}
		d.config.Regions = []*topology.Topology{coretest.NewRegion(t, spec).Topo}
		text, err := json.Marshal(d.config.Regions[0].Spec())
		coretest.Must(t, err)
		d.send(north, fmt.Sprintf(`{"kind":"topology","topology":%s}`, text), `{"kind":"pin","site":"v3","item":"a","size":1}`)
		running := []*process{d.start(routing), d.start(forecasting), d.start(placing)}
		last := d.send(north, `{"site":"v3","item":"a"}`)
		for _, p := range running {
			p.reaches(last)
		}
		d.awaitSources(stage.want)
		for _, p := range running {
			coretest.Must(t, p.stop())
		}

		coretest.Must(t, d.stream(schemas.Decisions).Purge(t.Context()))
		restarted := d.start(routing)
		d.awaitSources(stage.want)
		coretest.Must(t, restarted.stop())
	}
}

// reaches waits until a service has handled an offset of the log, or a later one.
func (p *process) reaches(offset int64) {
	p.t.Helper()
	await(p.t, func() string {
		if handled, series := p.figure("region_offset"); series == 0 || handled < offset {
			return fmt.Sprint("the service is at offset ", handled, " of ", offset)
		}
		return ""
	})
}
