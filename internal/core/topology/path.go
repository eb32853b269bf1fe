package topology

import (
	"fmt"
	"strings"
)

// Path leads from a source to a site. It never changes, so it is safe to share.
type Path struct {
	Sites []SiteID // the source first
	Links []LinkID
	Text  string // as in a decision log: "origin>v1>v2"
}

// Source is where the path starts.
func (p *Path) Source() SiteID { return p.Sites[0] }

// PathAlong builds the path that follows one or more adjoining links.
func (t *Topology) PathAlong(links []LinkID) *Path {
	path := &Path{Sites: []SiteID{t.Links[links[0]].From}, Links: links}
	names := []string{t.Sites[path.Source()].Name}
	for _, link := range links {
		to := t.Links[link].To
		path.Sites = append(path.Sites, to)
		names = append(names, t.Sites[to].Name)
	}
	path.Text = strings.Join(names, ">")
	return path
}

// ParsePath reads a path's text.
func (t *Topology) ParsePath(text string) (*Path, error) {
	var links []LinkID
	var from SiteID
	for i, name := range strings.Split(text, ">") {
		to, ok := t.Site(name)
		if !ok {
			return nil, fmt.Errorf("path %q: unknown site %q", text, name)
		}
		if i > 0 {
			link, ok := t.Link(from, to)
			if !ok {
				return nil, fmt.Errorf("path %q: no link from %q to %q", text, t.Sites[from].Name, name)
			}
			links = append(links, link)
		}
		from = to
	}
	if len(links) == 0 {
		return nil, fmt.Errorf("path %q crosses no link", text)
	}
	return t.PathAlong(links), nil
}
