package chart

import (
	"fmt"
	"html"
	"html/template"
	"math"
	"strings"

	"example.com/foresite/internal/core/topology"
)

// maxLabelled is the most sites whose names are drawn. Pointing at a site always shows its name.
const maxLabelled = 40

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
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg class="network" viewBox="0 0 %d %.0f" role="img" aria-label="%s">`, halfWidth, l.height, html.EscapeString(name))
	radius := min(11, max(2, 160/float64(len(l.order))))
	for id, link := range l.topo.Links {
		if !link.Retired {
			l.arrow(&svg, link, load(topology.LinkID(id)), radius)
		}
	}
	for _, site := range l.order {
		l.site(&svg, site, state(site), radius)
	}
	svg.WriteString("</svg>")
	return template.HTML(svg.String()) //nolint:gosec // every text is escaped where it is written
}

// arrow keeps to the right of the line between two sites, so that both directions show.
func (l *Layout) arrow(svg *strings.Builder, link topology.Link, load LinkLoad, radius float64) {
	from, to := l.places[link.From], l.places[link.To]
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

func (l *Layout) site(svg *strings.Builder, site topology.SiteID, state SiteState, radius float64) {
	at, class := l.places[site], "site"
	if site == topology.Origin {
		class += " origin"
	} else if state.Out {
		class += " out"
	}
	fmt.Fprintf(svg, `<g class="%s" transform="translate(%.1f %.1f)"><title>%s</title><circle r="%.1f"/>`,
		class, at.X, at.Y, html.EscapeString(state.Hint), radius)
	if len(l.order) <= maxLabelled || site == topology.Origin {
		name, x, y := Shorten(l.topo.Sites[site].Name, 18), 0.0, radius+14
		switch {
		case site == topology.Origin && at.X <= sideMargin && len(name) <= 7:
			x, y = -radius-26, 4
		case !l.topo.IsTree() && at.Y < l.height/2-1:
			y = -radius - 6
		}
		fmt.Fprintf(svg, `<text x="%.1f" y="%.1f">%s</text>`, x, y, html.EscapeString(name))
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
