package dashboard

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router/internal/lookup"
)

const (
	noon   = 1_767_614_400
	hour   = 3600
	region = "default"
	markup = `</td><img src=x onerror="document.title='run'">`
)

// scene is a ring of origin, a and b, with 1000 bytes at each site.
type scene struct {
	*Page
	t    *testing.T
	view *lookup.View
}

func newScene(t *testing.T) scene {
	topo, err := topology.Ring([]string{"a", "b"}, 1000)
	if err == nil {
		spec := topo.Spec()
		spec.OriginPrice = 1
		topo, err = spec.Build()
	}
	if err != nil {
		t.Fatal(err)
	}
	return scene{New(region), t, lookup.NewView(topo, route.Hops)}
}

func (s scene) decide(at int64, rows ...schemas.Decision) *Status {
	for i := range rows {
		rows[i].Time = at
	}
	if err := s.view.Apply(rows, nil); err != nil {
		s.t.Fatal(err)
	}
	s.Decided(region, s.view, schemas.Envelope{Clock: at}, rows)
	return s.boards[region].status()
}

func row(op schemas.Op, site, item string, size int64, path string) schemas.Decision {
	return schemas.Decision{Op: op, Site: site, Item: item, Size: size, Path: path}
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestSitesAndLinksFollowTheDecisions(t *testing.T) {
	s := newScene(t)
	s.decide(noon, row(schemas.OpFill, "a", "old", 100, "origin>a"))
	status := s.decide(noon+hour,
		row(schemas.OpEvict, "a", "old", 100, ""), row(schemas.OpEvict, "b", "never held", 50, ""),
		row(schemas.OpFill, "a", "new", 600, "origin>a"), row(schemas.OpHit, "a", "new", 600, ""),
		row(schemas.OpPrefetch, "b", "next", 300, "origin>a>b"), row(schemas.OpClose, "b", "", 0, ""))
	same(t, "sites", status.Sites, []Site{
		{Name: "a", InService: true, Capacity: 1000, Bytes: 600, Items: 1, Requests: 2, Hits: 1},
		{Name: "b", Capacity: 1000, Bytes: 300, Items: 1},
	})
	same(t, "links", status.Links[:2], []Link{{"origin>a", 900 * 8 / 300, 1e10}, {"a>b", 300 * 8 / 300, 1e10}})
	same(t, "titles", status.Titles, []Title{{Name: "new", Actual: 2}})
	var ops []schemas.Op
	for _, decision := range status.Recent {
		ops = append(ops, decision.Op)
	}
	same(t, "recent", ops, []schemas.Op{"close", "prefetch", "fill", "evict", "evict", "fill"})

	s.decide(noon + 24*hour)
	same(t, "minutes kept after a quiet day", len(s.boards[region].minutes), 0)
}

func TestAMulticastLoadsALinkOnceAndItsCopiesMakeNoHitInThatSecond(t *testing.T) {
	s := newScene(t)
	first, second := row(schemas.OpPrefetch, "a", "x", 300, "origin>a"), row(schemas.OpPrefetch, "b", "x", 300, "origin>a>b")
	first.Group, second.Group = 1, 1
	status := s.decide(noon, first, second, row(schemas.OpHit, "a", "x", 300, ""))
	same(t, "links", status.Links[:2], []Link{{"origin>a", 8, 1e10}, {"a>b", 8, 1e10}})
	same(t, "hits", status.Hits, 0)
	same(t, "hits a second later", s.decide(noon+1, row(schemas.OpHit, "a", "x", 300, "")).Hits, 1)
}

func TestSegmentsCountUnderTheirTitle(t *testing.T) {
	for item, want := range map[string]string{"/hls/film/seg12.ts": "/hls/film", "film#3": "film", "/film.mp4": "/film.mp4", "c#": "c#", "#1": "#1", "42": "42"} {
		same(t, item, titleOf(new(itemname.Reader), item), want)
	}
}

func TestFrequentForecastsKeepOneThatHasRunOut(t *testing.T) {
	s := newScene(t)
	for at := int64(noon); at <= noon+3*hour; at += 60 {
		s.boards[region].forecast(&outlook{from: at / 60, to: at/60 + 60})
		if status := s.decide(at); status.Current.From != at || (status.Past != nil) != (at >= noon+hour) {
			t.Fatalf("%d s after noon: current %v, past %v", at-noon, status.Current, status.Past)
		}
	}
}

func publishForecast(t *testing.T, topic *bus.Topic, at int64, requests map[string]float32) {
	var rows []schemas.Forecast
	for item, value := range requests {
		for _, site := range []string{"a", "b"} {
			rows = append(rows, schemas.Forecast{Kind: schemas.ForecastDemand, Time: at, Horizon: hour, Site: site, Item: item, Value: value / 2})
		}
	}
	messages, err := schemas.ForecastTable.Encode(schemas.Envelope{Region: region, Snapshot: true}, rows)
	if err != nil {
		t.Fatal(err)
	}
	for _, message := range messages {
		record := bus.Record{Value: message.Body}
		message.Headers(record.SetHeader)
		if _, err := topic.Produce(t.Context(), region, record); err != nil {
			t.Fatal(err)
		}
	}
}

func TestInChromium(t *testing.T) {
	tab, s := browsertest.Start(t), newScene(t)
	kafka, _ := bustest.Kafka(t)
	ctx, stop := context.WithCancel(t.Context())
	var following sync.WaitGroup
	defer following.Wait()
	defer stop()
	following.Go(func() { s.Follow(ctx, kafka.Topic, schemas.DefaultNames, zerolog.Nop()) })
	mux := http.NewServeMux()
	s.Mount(mux.Handle)
	server := httptest.NewServer(mux)
	defer server.Close()
	tab.Do(chromedp.Navigate(server.URL))
	tab.Await(`document.body.innerText.includes("no view of this region")`)

	s.decide(noon, row(schemas.OpFill, "a", markup, 250, "origin>a"), row(schemas.OpHit, "a", markup, 250, ""))
	s.decide(noon+hour+60, row(schemas.OpHit, "a", markup, 250, ""), row(schemas.OpClose, "b", "", 0, ""))
	forecasts := bustest.Topic(t, kafka, schemas.DefaultNames.ForecastsTopic())
	publishForecast(t, forecasts, noon, map[string]float32{markup: 3})
	long := map[string]float32{markup: 5} // in several parts
	for i := range 1000 {
		long[fmt.Sprintf("%01000d", i)] = 0.1
	}
	publishForecast(t, forecasts, noon+hour, long)
	flow := bus.Record{Value: fmt.Appendf(nil, `{"kind":"flow","id":"sent twice","time":%d,"link":"origin>b","bytes":187500000000}`, noon+hour)}
	last := bus.Record{Value: fmt.Appendf(nil, `{"kind":"flow","time":%d,"link":"b>a","bytes":37500}`, noon+hour)}
	if _, err := bustest.Topic(t, kafka, schemas.DefaultNames.EventsTopic()).Produce(ctx, region, flow, flow, last); err != nil {
		t.Fatal(err)
	}

	rows := func(section string) string {
		return fmt.Sprintf(`[...document.querySelectorAll("#%s tbody tr")].map(row => [...row.cells].map(cell => cell.textContent).join("|"))`, section)
	}
	tab.Await(rows("sites") + `.length == 4 && document.querySelector("#titles").innerText.includes("13:00 to 14:00")`)
	same(t, "sites and links", browsertest.Eval[[]string](tab, rows("sites")), []string{
		"a|1|250 B|25.0%|1|100.0%", "b out of service|0|0 B|0.0%|0|–", "origin>b|5.00 Gbps|50.0%", "b>a|1.00 Kbps|0.0%",
	})
	same(t, "top title", browsertest.Eval[[]string](tab, rows("titles"))[0], markup+"|3.0|2|5.0|1")
	same(t, "decisions", browsertest.Eval[[]string](tab, rows("decisions")), []string{"13:01:00|close|b|||", "12:00:00|fill|a|" + markup + "|origin>a|250 B"})
	same(t, "sites drawn as out", browsertest.Eval[string](tab, `document.querySelector(".site.out text").textContent`), "b")
	s.Decided(region, s.view, schemas.Envelope{Bill: `{"currency":"<img src=x>","monthly":{"total":1234.5},"billed_rates":[{"name":"a>b","p95_bps":2e6,"monthly":8}]}`}, nil)
	tab.Await(rows("cost") + `.length == 3`)
	same(t, "billed link", browsertest.Eval[[]string](tab, rows("cost"))[2], "a>b|2.00 Mbps|8.00")
	same(t, "a month", browsertest.Eval[string](tab, `document.querySelector(".tiles b").textContent`), "1,234 <img src=x>")
	same(t, "images", browsertest.Eval[int](tab, `document.images.length`), 0)
	tab.CheckLayout()
	_, complaints := tab.Seen()
	same(t, "console", complaints, nil)

	server.Close()
	tab.Await(`!document.querySelector("#offline").hidden`)
}
