package dashboard

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/chart"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/core/traffic"
	regionstatus "example.com/foresite/internal/region/status"
	"example.com/foresite/schemas"
	"example.com/foresite/services/router/internal/lookup"
)

var (
	//go:embed page.html
	source string
	//go:embed refresh.js
	refresh string
)

var script = refresh + chart.Script

// Page shows one or more regions. It is safe for concurrent use.
type Page struct {
	regions  []string
	boards   map[string]*recentTotals
	controls map[string]*controlReader
	brokers  atomic.Pointer[Brokers]
	template *template.Template

	mu      sync.Mutex
	layouts map[string]*chart.Layout
}

// New returns a page that has seen nothing yet. It opens on the first region.
func New(regions ...string) *Page {
	p := &Page{regions: regions, boards: map[string]*recentTotals{}, controls: map[string]*controlReader{}, layouts: map[string]*chart.Layout{}}
	for _, region := range regions {
		p.boards[region] = newRecentTotals()
		p.controls[region] = new(controlReader)
	}
	p.template = template.Must(template.New("page").Funcs(template.FuncMap{
		"size":    func(bytes int64) string { return units.FormatSize(float64(bytes)) },
		"count":   func(n int64) string { return chart.Count(float64(n)) },
		"expect":  func(n float64) string { return fmt.Sprintf("%.1f", n) },
		"rate":    units.FormatRate,
		"money":   units.FormatMoney,
		"percent": chart.Percent,
		"ratio":   ratio,
		"saved":   saved,
		"basis":   regionstatus.Basis,
		"legend":  dayLegend,
		"figures": dayFigures,
	}).Parse(source))
	return p
}

// Decided takes a batch of decisions that a region's view has just applied. Pass each batch once, in
// order, empty ones too. A view other than the last one starts the counts over.
func (p *Page) Decided(region string, view *lookup.View, envelope schemas.Envelope, rows []schemas.Decision) {
	if b := p.boards[region]; b != nil {
		b.decided(view, envelope, rows)
	}
}

// Mount adds the page, and the same as JSON. handle is the Handle method of a ServeMux, or its like.
func (p *Page) Mount(handle func(pattern string, handler http.Handler)) {
	handle("GET /{$}", p.handler(p.servePage))
	handle("GET /v1/status", p.handler(serveStatus))
}

func (p *Page) handler(serve func(http.ResponseWriter, string, *Status, *Control)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		region := request.URL.Query().Get("region")
		if region == "" && len(p.regions) > 0 {
			region = p.regions[0]
		}
		if p.boards[region] == nil {
			http.Error(w, fmt.Sprintf("unknown region %.140q", region), http.StatusNotFound)
			return
		}
		control := p.control(request.Context(), region)
		status := p.boards[region].status()
		if status != nil {
			status.addControl(control)
		}
		serve(w, region, status, control)
	})
}

func serveStatus(w http.ResponseWriter, _ string, status *Status, _ *Control) {
	if status == nil {
		http.Error(w, "the router has no view of the region yet", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false) // paths keep their ">"
	_ = encoder.Encode(status)   // fails only if the client has gone
}

// content is what the template gets.
type content struct {
	*Status
	// Control is there even without a Status.
	Control *Control
	Name    string
	Regions []string
	Network template.HTML
	Style   template.CSS
	Script  template.JS
}

// At prints a time in the region's zone.
func (c content) At(seconds int64, layout string) string {
	return time.Unix(seconds, 0).In(c.topo.Zone).Format(layout)
}

// State is the placer's, or nil.
func (c content) State() *regionstatus.State {
	if c.Control == nil {
		return nil
	}
	return c.Control.State
}

// When prints a time of the placer's state, or nothing for zero.
func (c content) When(seconds int64) string {
	if seconds == 0 {
		return ""
	}
	return c.State().Time(seconds).Format("2 Jan 15:04")
}

// Busiest lists the first links that carry anything.
func (c content) Busiest() []Link {
	n := 0
	for n < min(len(c.Links), 5) && c.Links[n].Rate > 0 {
		n++
	}
	return c.Links[:n]
}

// Whole adds up the sites' disks.
func (c content) Whole() (whole Site) {
	for _, site := range c.Sites {
		whole.Bytes, whole.Capacity = whole.Bytes+site.Bytes, whole.Capacity+site.Capacity
	}
	return whole
}

// Serving counts the sites in service.
func (c content) Serving() (n int) {
	for _, site := range c.Sites {
		if site.InService {
			n++
		}
	}
	return n
}

// Out names the first sites that are out of service, which a long table would hide.
func (c content) Out() string {
	const mostNamed = 3
	var names []string
	for _, site := range c.Sites {
		if !site.InService {
			names = append(names, site.Name)
		}
	}
	if len(names) > mostNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
	}
	return strings.Join(names, ", ")
}

func (p *Page) servePage(w http.ResponseWriter, region string, status *Status, control *Control) {
	c := content{Status: status, Control: control, Name: region, Regions: p.regions, Style: template.CSS(chart.Style), Script: template.JS(script)} //nolint:gosec // our own files
	if status != nil {
		c.Network = p.network(status)
	}
	var text bytes.Buffer
	if err := p.template.Execute(&text, c); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	sum := sha256.Sum256([]byte(script))
	w.Header().Set("Content-Security-Policy", "default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-"+
		base64.StdEncoding.EncodeToString(sum[:])+"'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = text.WriteTo(w) // fails only if the client has gone
}

// layout is kept until the topology changes, since that of a large region takes a while.
func (p *Page) layout(topo *topology.Topology) *chart.Layout {
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.layouts[topo.Region]; known == nil || known.Topology() != topo {
		p.layouts[topo.Region] = chart.NewLayout(topo)
	}
	return p.layouts[topo.Region]
}

func (p *Page) network(s *Status) template.HTML {
	links, sites := map[string]Link{}, map[string]chart.SiteState{}
	for _, link := range s.Links {
		links[link.Name] = link
	}
	sites[s.topo.Sites[topology.Origin].Name] = chart.SiteState{Hint: "the origin"}
	for _, site := range s.Sites {
		sites[site.Name] = chart.SiteState{
			Out: !site.InService, Hint: fmt.Sprintf("%s\n%s full\n%s hits", site.Name, chart.Percent(site.Fill()), ratio(site.Hits, site.Requests)),
		}
	}
	return p.layout(s.topo).Network("Link load", func(id topology.LinkID) chart.LinkLoad {
		link := links[s.topo.LinkName(id)]
		return chart.LinkLoad{Share: link.Use(), Hint: fmt.Sprintf("%s\n%s of %s", link.Name, units.FormatRate(link.Rate), units.FormatRate(float64(link.Bandwidth)))}
	}, func(id topology.SiteID) chart.SiteState { return sites[s.topo.Sites[id].Name] })
}

func ratio(part, whole int64) string {
	if whole == 0 {
		return "–"
	}
	return chart.Percent(traffic.Ratio(part, whole))
}

// saved is the share of LRU's figure that the policy did without.
func saved(own, lru int64) string { return ratio(lru-own, lru) }
