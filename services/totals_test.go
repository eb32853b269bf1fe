package services_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest"
	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/tools/topiclog"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router"
)

// pricedTree has every kind of price, and a mid-tier cache above the sites of some chains.
func pricedTree(factor float64, chains ...string) topology.Spec {
	spec := coretest.Spec(20e9, append([]string{"origin-mid-v1", "mid-v2"}, chains...)...)
	spec.Region, spec.Currency, spec.OriginPrice = north, `<"€%>`, 10*factor
	spec.Sites[0].Role, spec.Sites[1].WritePrice = topology.MidTier, factor/2
	for i := range spec.Links {
		spec.Links[i].Bandwidth, spec.Links[i].Price, spec.Links[i].PeakPrice = "200Mbps", factor, float64((i+1)%3)*factor
	}
	return spec
}

// eventfulLog is three synthetic days of sessions, with a pin before the first, a file that grows while it
// is watched, and new prices and a new site half-way. All sessions are over by the time of its last requests.
func eventfulLog(t *testing.T) (messages []string, end int64) {
	t.Helper()
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 1, Days: 3, Sites: 2, Items: 60, PerDay: 200}))
	coretest.Must(t, err)
	add := func(format string, args ...any) { messages = append(messages, fmt.Sprintf(format, args...)) }
	add(`{"kind":"pin","site":"v1","item":"grows","size":1000}`)
	for _, watched := range [][2]int{{1000, 1000}, {5000, 900}, {5000, 4000}} {
		add(`{"time":%d,"site":"v1","item":"grows","size":%d,"bytes":%d,"duration":60}`, requests[0].Time, watched[0], watched[1])
	}
	for i, r := range requests {
		if i == len(requests)/2 {
			spec, err := json.Marshal(pricedTree(3, "mid-v3"))
			coretest.Must(t, err)
			add(`{"kind":"topology","topology":%s}`, spec)
		}
		if i > len(requests)/2 && i%5 == 0 {
			r.Site = "v3"
		}
		add(`{"time":%d,"site":%q,"item":%q,"size":%d,"bitrate":%d,"duration":%d}`, r.Time, r.Site, r.Item, r.Size, r.Bitrate, r.Duration)
	}
	end = requests[len(requests)-1].Time + 6*3600
	add(`{"kind":"pin","time":%d,"site":"v2","item":"last","size":1000}`, end)
	for _, site := range []string{"v2", "v1", "v1"} {
		add(`{"time":%d,"site":%q,"item":"last","size":1000}`, end, site)
	}
	return messages, end
}

// backtest plays the region's topic, and also returns the decision log.
func (d *deployment) backtest(warmup time.Duration) (*result.Report, []byte) {
	log, err := topiclog.Open(d.t.Context(), topiclog.Config{Topic: d.events, Region: north, Topology: d.config.Regions[0], Sequence: d.config.Sequence})
	coretest.Must(d.t, err)
	coretest.Must(d.t, log.Survey(d.t.Context()))
	var decisions bytes.Buffer
	report, err := backtest.Run(d.t.Context(), topiclog.Whole{Log: log}, backtest.Config{
		Topologies: d.config.Regions, Policies: []policy.Spec{d.config.Policy}, Warmup: warmup, Metrics: true,
		Decisions: func() (io.Writer, error) { return &decisions, nil },
	})
	coretest.Must(d.t, err)
	return report, decisions.Bytes()
}

type pageStatus struct {
	Clock, Since, Requests, Hits int64
	Bill                         schemas.Bill
}

// startPage starts a router, and returns a way to read its live page.
func (d *deployment) startPage() func() pageStatus {
	server, err := httpserver.Listen(httpserver.Config{}, zerolog.Nop())
	coretest.Must(d.t, err)
	d.start(func(ctx context.Context, c region.Config) error {
		go func() { _ = server.Serve(ctx) }()
		return router.Run(ctx, router.Config{Config: c, Server: server})
	})
	return func() (status pageStatus) {
		request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, server.URL()+"/v1/status", nil)
		coretest.Must(d.t, err)
		response, err := http.DefaultClient.Do(request)
		coretest.Must(d.t, err)
		defer func() { _ = response.Body.Close() }()
		if response.StatusCode == http.StatusOK {
			coretest.Must(d.t, json.NewDecoder(response.Body).Decode(&status))
		}
		return status
	}
}

// sameAmount allows for sums that were made in another order.
func sameAmount(a, b float64) bool { return math.Abs(a-b) <= 1e-12*b }

func (p *process) showsTotals(want *result.Result) {
	amount := func(want float64, name string, labels ...string) {
		if got, series := p.amount(name, labels...); series == 0 || !sameAmount(got, want) {
			p.t.Errorf("%s%v is %v in %d series, and in the backtest %v", name, labels, got, series, want)
		}
	}
	for _, site := range want.Sites {
		for name, count := range map[string]int64{
			"requests": site.Requests, "hits": site.Hits, "delivered_bytes": site.DeliveredBytes, "hit_bytes": site.HitBytes,
			"miss_bytes": site.MissBytes, "origin_bytes": site.OriginBytes, "write_bytes": site.WriteBytes, "writes": site.Writes,
		} {
			p.shows(count, name+"_total", site.Name)
		}
		amount(*site.Cost, "site_cost_total", site.Name)
	}
	for _, link := range want.Links {
		p.shows(link.Bytes, "link_bytes_total", link.From+">"+link.To)
	}
	amount(*want.Cost, "cost", want.Currency)
	amount(want.Parts.Peak, "cost", "peak")
	latest := want.BilledRates[1]
	amount(latest.Rate/8, "link_billed_rate_bytes", latest.From+">"+latest.To)
}

func TestTheLiveTotalsAreTheBacktestsForEveryPolicy(t *testing.T) {
	policies := []string{"lru:admit=nhit:n=2", "decay:pool=hashed", "s3fifo:pool=hashed:local=0.2"}
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Clairvoyant {
			policies = append(policies, definition.Name)
		}
	}
	if testing.Short() {
		policies = []string{"spa"}
	}
	// So that the log is known to reach the cases in which two sets of rules could part.
	mustDecide := map[string][]string{
		"spa":                {`prefetch,v2,\S+,origin>mid>v2,\d`},
		"lru":                {`prefetch,mid,`, `hit,v1,grows,,\n\d+,hit,v1,grows,,\n\d+,stream,v1,grows,`},
		"lru:admit=nhit:n=2": {`stream,v3,`},
	}
	messages, end := eventfulLog(t)
	for _, text := range policies {
		t.Run(text, func(t *testing.T) {
			d := newDeployment(t, text)
			d.config.Regions = []*topology.Topology{coretest.NewRegion(t, pricedTree(1)).Topo}
			d.start(forecasting)
			first := d.start(placing)
			first.shows(d.send(north, messages[:len(messages)/2-20]...), "region_offset")
			coretest.Must(t, first.stop()) // with sessions open
			placer, page := d.start(placing), d.startPage()
			placer.shows(d.send(north, messages[len(messages)/2-20:]...), "region_offset")
			placer.shows(int64(len(messages)), "events_total", "accepted")

			report, decisions := d.backtest(0)
			want := &report.Results[0]
			placer.showsTotals(want)
			for _, pattern := range mustDecide[text] {
				if !regexp.MustCompile(pattern).Match(decisions) {
					t.Errorf("no decision is like %s", pattern)
				}
			}
			if slices.Contains([]float64{want.Parts.Origin, want.Parts.Links, want.Parts.Peak, want.Parts.Writes}, 0) {
				t.Errorf("a part of the cost is missing: %+v", want.Parts)
			}

			var status pageStatus
			await(t, func() string {
				d.send(north, fmt.Sprintf(`{"kind":"tick","time":%d}`, end)) // each batch may bring a newer bill
				status = page()
				if status.Clock != end || !sameAmount(status.Bill.Cost.Total, *want.Cost) {
					return fmt.Sprintf("the page has %+v, and the backtest's cost is %v", status, *want.Cost)
				}
				return ""
			})
			coretest.Equal(t, status.Bill.Currency, want.Currency)
			lastHour, _ := d.backtest(time.Duration(status.Since-report.From) * time.Second)
			coretest.List(t, []int64{status.Requests, status.Hits}, lastHour.Results[0].Requests, lastHour.Results[0].Hits)
		})
	}
}
