package chart

import (
	"fmt"
	"html"
	"html/template"
	"math"
	"strings"

	"gonum.org/v1/plot/plotter"

	"example.com/foresite/internal/core/topology"
)

// heat runs from the lightest load to the heaviest. The style sheet repeats it for the key.
var heat = [...]Colour{0xf6d365, 0xf0902f, 0xd1372c, 0x6b0f3a}

// LinkLoad is how to draw one direction of a link.
type LinkLoad struct {
	// Share runs from 0, which is idle, to 1 at the top of the scale.
	Share float64
	Hint  string
}

// SiteState is how to draw a site.
type SiteState struct {
	Out  bool // of service
	Hint string
}

// Network draws the topology, with an arrow for each direction of a link that carries anything.
func (l *Layout) Network(name string, load func(topology.LinkID) LinkLoad, state func(topology.SiteID) SiteState) template.HTML {
	states := make([]SiteState, len(l.topo.Sites))
	for _, site := range l.order {
		states[site] = state(site)
	}
	var drawings []string
	for _, f := range []frame{halfFrame, narrowFrame} {
		m := l.mapIn(f)
		var svg strings.Builder
		fmt.Fprintf(&svg, `<svg class="network %s" viewBox="0 0 %.0f %.0f" role="img" aria-label="%s">`, f.class, m.width, m.height, html.EscapeString(name))
		for id, link := range l.topo.Links {
			if !link.Retired {
				m.arrow(&svg, link, load(topology.LinkID(id)))
			}
		}
		labels := m.labels(states)
		for _, site := range l.order {
			m.site(&svg, site, states[site], labels[site])
		}
		drawings = append(drawings, svg.String()+"</svg>")
	}
	return figure(drawings)
}

// siteMap is a layout at the size of one frame.
type siteMap struct {
	*Layout
	at            []plotter.XY // by site
	width, radius float64
}

func (l *Layout) mapIn(f frame) siteMap {
	const topMargin = 36 // room for a label
	m := siteMap{Layout: l, width: float64(f.width)}
	m.radius = min(11, max(2, 0.3*m.width/float64(len(l.order))))
	side := m.width / 8
	for _, place := range l.places {
		m.at = append(m.at, plotter.XY{X: side + place.X*(m.width-2*side), Y: topMargin + place.Y*(l.height-2*topMargin)})
	}
	return m
}

// arrow keeps to the right of the line between two sites, so that both directions show.
func (m siteMap) arrow(svg *strings.Builder, link topology.Link, load LinkLoad) {
	from, to, radius := m.at[link.From], m.at[link.To], m.radius
	length := math.Hypot(to.X-from.X, to.Y-from.Y)
	colour, width := rule, radius/8
	if load.Share > 0 {
		colour, width = Heat(load.Share), radius*(0.2+0.5*min(load.Share, 1))
	}
	gap := min(radius*1.3, length/4)
	fmt.Fprintf(svg, `<path class="link" fill="%s" transform="translate(%.1f %.1f) rotate(%.1f)" d="M%.1f 1H%.1f`,
		colour, from.X, from.Y, math.Atan2(to.Y-from.Y, to.X-from.X)*180/math.Pi, gap, length-gap)
	if load.Share > 0 {
		fmt.Fprintf(svg, "l%.1f %.1fv%.1f", -min(radius*1.5, length/3), width+radius/2, -radius/2)
	} else {
		fmt.Fprintf(svg, "v%.1f", width)
	}
	fmt.Fprintf(svg, `H%.1fz"><title>%s</title></path>`, gap, html.EscapeString(load.Hint))
}

func (m siteMap) site(svg *strings.Builder, site topology.SiteID, state SiteState, name label) {
	at, class := m.at[site], "site"
	if site == topology.Origin {
		class += " origin"
	} else if state.Out {
		class += " out"
	}
	fmt.Fprintf(svg, `<g class="%s" transform="translate(%.1f %.1f)"><title>%s</title><circle r="%.1f"/>`,
		class, at.X, at.Y, html.EscapeString(state.Hint), m.radius)
	if name.text != "" {
		fmt.Fprintf(svg, `<text x="%.1f" y="%.1f">%s</text>`, name.middle.X-at.X, name.middle.Y-at.Y+baselineDrop, html.EscapeString(name.text))
	}
	svg.WriteString("</g>")
}

// Heat is the colour of a load, from 0 to 1.
func Heat(share float64) Colour {
	place := min(max(share, 0), 1) * float64(len(heat)-1)
	low := min(int(place), len(heat)-2)
	var mixed Colour
	for shift := 0; shift < 24; shift += 8 {
		a, b := float64(heat[low]>>shift&0xff), float64(heat[low+1]>>shift&0xff)
		mixed |= Colour(math.Round(a+(b-a)*(place-float64(low)))) << shift
	}
	return mixed
}
