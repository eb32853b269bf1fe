package policy_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

// variants are run beside each policy's defaults, so that every branch of the settings is covered.
func variants() []string {
	return []string{
		"lru:admit=lce", "arc:admit=lcd", "s3fifo:admit=mcd", "lfuda:hit=set:admit=prob", "sieve:admit=nhit", "slru:segments=2",
		"tinylfu:window=0.2:sample=2", "decay:margin=1:history=5", "window-lfu:counts=global:window=6h", "window-lfu:counts=delayed",
		"acdc:strategy=sgl:evict=arc:probation-size=adaptive", "acdc:strategy=lgl:evict=sieve:divisions=2",
		"acdc:strategy=rlgl:evict=slru:categories=kind0/s3fifo+kind1/gdsf", "pbc:csf=1:admit=mcd",
		"nac:csf=1:cost=weights:fpm=mean", "nac:cost=hops:fpm=ema", "auto:fill-window=2-6:objective=links:write-budget=50%",
		"lru:pool=hashed", "s3fifo:pool=hashed:local=0.4", "decay:pool=hashed:local=30%", "tinylfu:pool=hashed:local=0.5",
		"window-lfu:counts=global:pool=hashed:local=0.4", "acdc:pool=hashed:local=0.4",
		"arc:pool=hashed:admit=nhit", "sieve:pool=hashed:local=0.5:admit=mcd",
	}
}

// forEachPolicy runs a test for every line of the table and every variant.
func forEachPolicy(t *testing.T, test func(t *testing.T, text string)) {
	t.Helper()
	texts := variants()
	for _, definition := range policy.Table() {
		texts = append(texts, definition.Name)
	}
	for _, text := range texts {
		t.Run(text, func(t *testing.T) {
			t.Parallel()
			if text == "perfect" {
				text += ":rates=" + writeRates(t)
			}
			test(t, text)
		})
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const (
	titles    = 40
	firstTime = 1_700_000_000
	bitrate   = 800 // 100 bytes a second
)

func viewerSites() []string  { return []string{"v1", "v2", "v3", "v4"} }
func titleName(i int) string { return fmt.Sprint("t", i) }

// titleSize is from 200 to 1,400 seconds of video, so that a title has up to five segments.
func titleSize(i int) int64 { return int64(200+i*7%13*100) * bitrate / 8 }

func writeRates(t *testing.T) string {
	rates := &demand.Rates{Sites: viewerSites(), Titles: map[string]*demand.Title{}}
	for i := range titles {
		spell := demand.Spell{From: firstTime, Until: 2 * firstTime, PerDay: 100 / float64(i+1)}
		rates.Titles[titleName(i)] = &demand.Title{Item: titleName(i), Spells: []demand.Spell{spell}}
	}
	path := filepath.Join(t.TempDir(), "rates.jsonl")
	file := must(os.Create(path))
	if err := errors.Join(rates.Write(file), file.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

// sessions makes a skewed, bursty trace of a few days, in which many sessions overlap or share a second.
func sessions(seed uint64, count int) []trace.Request {
	random, now := rand.New(rand.NewPCG(seed, 1)), int64(firstTime)
	rows := make([]trace.Request, count)
	for i := range rows {
		now += []int64{0, 0, 1, 60, 300, 300, 900, 5000}[random.IntN(8)]
		title := (int(titles*random.Float64()*random.Float64()*random.Float64()) + i/100) % titles
		rows[i] = trace.Request{
			Time: now, Item: titleName(title), Site: viewerSites()[random.IntN(4)], Category: fmt.Sprint("kind", title%4),
			Size: titleSize(title), Bitrate: bitrate, Duration: 1 + random.Int64N(1500),
		}
	}
	return rows
}

// network joins the sites that its links name. "a-b" is a link, and a site named mid-something is a mid-tier cache.
func network(capacity int64, links ...string) *topology.Topology {
	spec := topology.Spec{Origin: "origin"}
	seen := map[string]bool{"origin": true}
	for _, link := range links {
		ends := strings.Split(link, "-")
		spec.Links = append(spec.Links, topology.LinkSpec{Between: ends, Bandwidth: "1Mbps"})
		for _, name := range ends {
			if !seen[name] {
				seen[name] = true
				spec.Sites = append(spec.Sites, topology.SiteSpec{Name: name, Capacity: fmt.Sprint(capacity, "B")})
				if strings.HasPrefix(name, "mid") {
					spec.Sites[len(spec.Sites)-1].Role = topology.MidTier
				}
			}
		}
	}
	return must(spec.Build())
}

func ring(capacity int64) *topology.Topology {
	return network(capacity, "origin-v1", "v1-v2", "v2-v3", "v3-v4", "v4-origin")
}

func tree(capacity int64) *topology.Topology {
	return network(capacity, "origin-mid0", "mid0-mid1", "mid1-v1", "mid1-v2", "mid0-v3", "origin-v4")
}

// script is the events of a run, with the catalog that numbers their items.
type script struct {
	topo     *topology.Topology
	catalog  *model.Catalog
	events   []model.Event
	viewings []model.Viewing
}

func newScript(topo *topology.Topology, rows []trace.Request, segment time.Duration) *script {
	s := &script{topo: topo, catalog: model.NewCatalog()}
	events := playback.New(trace.FromSlice(rows), topo, s.catalog, playback.Options{Segment: segment, EndAll: true})
	for {
		var batch playback.Batch
		if err := events.Next(&batch); errors.Is(err, io.EOF) {
			return s
		} else if err != nil {
			panic(err)
		}
		s.events, s.viewings = append(s.events, batch.Events...), append(s.viewings, batch.Viewings...)
	}
}

// withOperator mixes in what operators and failing nodes do.
func (s *script) withOperator(seed uint64) *script {
	random, mixed, topo := rand.New(rand.NewPCG(seed, 2)), *s, s.topo
	mixed.events = nil
	add := func(e model.Event, kind model.Kind, detail model.Detail) {
		e.Kind, e.Offset, e.Detail = kind, int64(len(mixed.events)), &detail
		mixed.events = append(mixed.events, e)
	}
	for _, e := range s.events {
		e.Offset = int64(len(mixed.events))
		mixed.events = append(mixed.events, e)
		if e.Kind != model.Start || random.IntN(8) != 0 {
			continue
		}
		item := model.Event{Time: e.Time, Site: e.Site, Item: e.Item, Title: e.Title, Key: e.Key, Size: e.Size}
		site, applied := model.Event{Time: e.Time, Site: e.Site}, model.Detail{Applied: 1 << 40}
		title := model.Event{Time: e.Time, Site: e.Site, Item: e.Item, Key: e.Key, Size: e.Size}
		if e.Title != 0 {
			title.Item, title.Key, title.Size = e.Title, model.Key(s.catalog.Name(e.Title)), 0
		}
		switch random.IntN(8) {
		case 0:
			add(site, model.Health, model.Detail{On: random.IntN(4) != 0})
		case 1:
			add(site, model.Drain, model.Detail{On: random.IntN(4) == 0})
		case 2:
			add(title, model.Pin, model.Detail{On: random.IntN(2) == 0})
		case 3:
			add(title, model.Withdraw, model.Detail{On: random.IntN(2) == 0})
			if len(mixed.events)%2 == 0 {
				add(title, model.Purge, model.Detail{})
			}
		case 4:
			add(item, model.Lost, applied)
		case 5:
			site.Site = topology.SiteID(1 + random.IntN(len(topo.Sites)-1))
			item.Site = site.Site
			add(site, model.InventoryBegin, model.Detail{})
			add(item, model.InventoryItem, applied)
			add(site, model.InventoryEnd, model.Detail{Applied: uint64(random.IntN(40))})
		case 6:
			title.Site, title.Size = topology.Origin, e.Size
			add(title, model.Announce, model.Detail{Minute: e.Time/60 + 600, Requests: 20})
		case 7:
			topo = must(topo.Succeed(s.topo.WithCapacity(s.topo.Sites[1].Capacity * int64(1+random.IntN(6)) / 4)))
			add(model.Event{Time: e.Time}, model.Reshape, model.Detail{Topology: topo})
		}
	}
	return &mixed
}
