package dashboard

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router/internal/lookup"
)

func TestACrowdedRegionCanBeReadOnAPhoneInChromium(t *testing.T) {
	tab := browsertest.Start(t)
	var sites []string
	for i := range 60 {
		sites = append(sites, fmt.Sprintf("edge_frankfurt_am_main.rack%02d.cdn.example.net", i))
	}
	topo, err := topology.Ring(sites, 4e12)
	coretest.Must(t, err)
	spec := topo.Spec()
	spec.OriginPrice = 1
	topo, err = spec.Build()
	coretest.Must(t, err)
	s := scene{New(region), t, lookup.NewView(topo, route.Hops)}
	item := "/vod/" + strings.Repeat("0123456789abcdef", 8) + "/1080p/seg12.m4s"
	s.decide(noon, row(schemas.OpFill, sites[1], item, 3e12, "origin>"+sites[0]+">"+sites[1]), row(schemas.OpClose, sites[30], "", 0, ""))
	s.Decided(region, s.view, schemas.Envelope{Bill: `{"currency":"JPY","monthly":{"total":123456789,"origin":1e8,"links":1e7,"peak":1e7,"writes":1e6}}`}, nil)
	mux := http.NewServeMux()
	s.Mount(mux.Handle)
	server := httptest.NewServer(mux)
	defer server.Close()

	tab.Do(chromedp.Navigate(server.URL))
	tab.CheckLayout()
	same(t, "the alarm", browsertest.Eval[string](tab, `document.querySelector("#summary .alarm").textContent`), "Out of service: "+sites[30]+".")
	same(t, "columns of the sites", tab.Columns("#sites table"), []string{"Fill", "Hit ratio"})
	same(t, "columns of the cost", tab.Columns("#cost table"), []string{"In all"})
	same(t, "names on the map", browsertest.Eval[[]string](tab, `[...document.querySelectorAll(".narrow text")].map(text => text.textContent)`),
		[]string{"origin", "rack30"})
}
