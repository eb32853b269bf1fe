package lookup

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

// pair is a placer and a view that follows its decisions.
type pair struct {
	*coretest.Region
	placer *place.Placer
	view   *View
	// selected has the selections of the last event.
	selected []schemas.Selection
}

func newPair(t *testing.T, text string, spec topology.Spec) *pair {
	chosen, err := policy.Parse(text)
	coretest.Must(t, err)
	r := coretest.NewRegion(t, spec)
	return &pair{Region: r, placer: chosen.NewPlacer(r.Topo), view: NewViewFor(r.Topo, chosen)}
}

func (p *pair) apply(e *model.Event) []model.Decision {
	var rows []schemas.Decision
	if e.Kind == model.Reshape {
		spec, err := json.Marshal(e.Topology.Spec())
		coretest.Must(p.T, err)
		rows = append(rows, schemas.Decision{Op: schemas.OpReshape, Detail: string(spec)})
	}
	decisions := p.placer.Apply(e, nil)
	for _, d := range decisions {
		row := schemas.Decision{Op: schemas.Op(d.Op.String()), Site: p.Topo.Sites[d.Site].Name, Item: p.Catalog.Name(d.Item), Size: d.Size}
		if d.Path != nil {
			row.Path = d.Path.Text
		}
		rows = append(rows, row)
	}
	p.selected = nil
	coretest.Must(p.T, p.view.Apply(rows, func(_ string, s schemas.Selection) { p.selected = append(p.selected, s) }))
	return decisions
}

func (p *pair) price(link topology.LinkID, price int) {
	p.placer.Price(&model.Penalty{Link: link, Value: float32(price)})
	coretest.Must(p.T, p.view.Apply([]schemas.Decision{{Op: schemas.OpPrice, Path: p.Topo.LinkName(link), Detail: strconv.Itoa(price)}}, nil))
}

func mesh(priced bool) topology.Spec {
	spec := coretest.Spec(40, "origin-a-b-c-d-e-origin", "a-f-c", "f-e")
	if priced {
		spec.OriginPrice = 10
		for i := range spec.Links {
			spec.Links[i].Price = 1
		}
	}
	return spec
}

// journey joins the paths of a request's transfers, as a prefetch at the home and the stream from there.
func journey(topo *topology.Topology, decisions []model.Decision) string {
	var links []topology.LinkID
	for _, d := range decisions {
		if d.Path != nil {
			links = append(links, d.Path.Links...)
		}
	}
	if links == nil {
		return ""
	}
	return topo.PathAlong(links).Text
}

func TestALookupNamesTheSourceAndPathThatThePlacerThenTakes(t *testing.T) {
	for _, text := range []string{"lru", "nac", "auto", "lru:pool=hashed", "decay:pool=hashed:local=0.3"} {
		t.Run(text, func(t *testing.T) {
			p, random, fromPeers := newPair(t, text, mesh(false)), rand.New(rand.NewPCG(1, 1)), 0
			for step := range 3000 {
				site, item := string(rune('a'+random.IntN(6))), fmt.Sprint("film", random.IntN(12))
				switch random.IntN(20) {
				case 0:
					p.apply(p.Event(model.Drain, site, "", 0, &model.Detail{On: random.IntN(4) == 0}))
				case 1:
					p.price(topology.LinkID(random.IntN(len(p.Topo.Links))), random.IntN(4))
				case 2:
					p.apply(p.Reshape(mesh(random.IntN(3) > 0)))
				case 3: // without a forecaster, the predictive policies would store nothing
					p.apply(p.Event(model.InventoryItem, site, item, 10, &model.Detail{Applied: 1 << 40}))
					p.apply(p.Event(model.Lost, site, fmt.Sprint("film", random.IntN(12)), 0, &model.Detail{Applied: 1 << 40}))
				}
				answer := p.view.Lookup(schemas.Lookup{Site: site, Item: item})
				taken := journey(p.Topo, p.apply(p.Request(site, item, 10)))
				if answer.Held != (taken == "") || (taken != "" && answer.Sources[0].Path != taken) {
					t.Fatalf("step %d: the placer takes %q, and the lookup gave %+v", step, taken, answer)
				}
				if len(p.selected) == 1 && p.selected[0].Sources[0] != answer.Sources[0] {
					t.Fatalf("step %d: the selection is %+v, and the lookup gave %+v", step, p.selected[0], answer)
				}
				if taken != "" && answer.Sources[0].Site != "origin" {
					fromPeers++
				}
			}
			if fromPeers < 300 {
				t.Errorf("only %d misses came from peers", fromPeers)
			}
		})
	}
}

func TestALookupPassesOverACopyThatItsItemHasOutgrown(t *testing.T) {
	p := newPair(t, "lru", coretest.Spec(40, "origin-a-b-c"))
	p.apply(p.Request("b", "x", 2))
	coretest.Equal(t, paths(p.view.Lookup(schemas.Lookup{Site: "c", Item: "x"})), "b>c origin>a>b>c")
	p.apply(p.Request("a", "x", 20))
	coretest.Equal(t, paths(p.view.Lookup(schemas.Lookup{Site: "c", Item: "x"})), "a>b>c origin>a>b>c")
	coretest.List(t, p.Spell(p.apply(p.Request("c", "x", 20))), "fill x a>b>c")
}

func TestAPoolSendsMissesAndRedirectsToTheHome(t *testing.T) {
	spec := coretest.Spec(40, "origin-a-b")
	spec.OriginURL, spec.Sites[1].URL = "http://origin.test", "http://b.test"
	p, item := newPair(t, "lru:pool=hashed", spec), "/film"
	for p.placer.Directory().Home(model.Key(item)) != p.Site("b") {
		item += "s"
	}
	viaHome := schemas.Source{Site: "origin", Path: "origin>a>b>a", URL: "http://origin.test", Home: "b", Bypass: "a"}
	direct := schemas.Source{Site: "origin", Path: "origin>a", URL: "http://origin.test"}
	found, err := p.view.find(schemas.Lookup{Site: "a", Item: item})
	coretest.Must(t, err)
	coretest.List(t, found.Sources, viaHome, direct)
	answer := httptest.NewRecorder()
	redirect(answer, found, false, "")
	coretest.Equal(t, answer.Code, http.StatusFound)
	coretest.Equal(t, answer.Header().Get("Location"), "http://b.test"+item)

	p.apply(p.Request("a", item, 10))
	coretest.List(t, p.view.Lookup(schemas.Lookup{Site: "a", Item: item}).Sources, schemas.Source{Site: "b", Path: "b>a", URL: "http://b.test"}, viaHome, direct)
}
