// Package lookup tells a site where to fetch an item from, over NATS and HTTP.
package lookup

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/route"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region/sequencer"
	"example.com/foresite/schemas"
)

// rowsPerLock bounds how long a lookup waits behind a large batch of decisions.
const rowsPerLock = 64

// View is a router's picture of one region. It is safe for concurrent use, but one goroutine must
// do all the applying, in the order decided.
type View struct {
	mu        sync.Mutex // not an RWMutex: the directory works out paths as they are asked for
	catalog   *model.Catalog
	directory *route.Directory
	usage     []SiteUsage // by site
	offset    int64
	sizes     sizes
	parsed    map[string]*topology.Path // by text
	ways      []route.Way               // scratch
}

// NewView returns a view in which only the origin holds anything. The metric must be the placer's.
func NewView(topo *topology.Topology, metric route.Metric) *View {
	v := &View{catalog: model.NewCatalog(), directory: route.NewDirectory(topo, metric), offset: -1, parsed: map[string]*topology.Path{}}
	v.directory.SetCopies(&v.sizes)
	return v
}

// NewViewFor is NewView with all of a policy's rule for sources.
func NewViewFor(topo *topology.Topology, spec policy.Spec) *View {
	v := NewView(topo, spec.Metric())
	if spec.Pooled() {
		v.directory.SetPooled()
	}
	return v
}

// SiteUsage is what a site holds, and whether it is out of use as a source.
type SiteUsage struct {
	Items, Bytes int64
	Closed       bool
}

// Topology is the one in force.
func (v *View) Topology() *topology.Topology {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.directory.Topology()
}

// Sites returns the topology in force, and the usage of each of its sites.
func (v *View) Sites() (*topology.Topology, []SiteUsage) {
	v.mu.Lock()
	defer v.mu.Unlock()
	topo := v.directory.Topology()
	usage := make([]SiteUsage, len(topo.Sites))
	copy(usage, v.usage)
	for site := range usage {
		usage[site].Closed = v.directory.Closed(topology.SiteID(site))
	}
	return topo, usage
}

// Apply follows decisions. Unless selected is nil, it gets the sources of each decision that moves
// bytes, the placer's choice first; it must not call the view. A row that does not fit the topology
// is skipped, and the first such is the error.
func (v *View) Apply(rows []schemas.Decision, selected func(site string, selection schemas.Selection)) error {
	var first error
	for chunk := range slices.Chunk(rows, rowsPerLock) {
		v.mu.Lock()
		for i := range chunk {
			if err := v.apply(&chunk[i], selected); err != nil && first == nil {
				first = fmt.Errorf("decision at offset %d: %w", chunk[i].Offset, err)
			}
		}
		if v.catalog.Crowded() {
			v.catalog.Sweep(v.directory)
		}
		v.mu.Unlock()
	}
	return first
}

func (v *View) apply(row *schemas.Decision, selected func(string, schemas.Selection)) error {
	v.offset = row.Offset
	if row.Op == schemas.OpHit {
		return nil
	}
	if row.Op == schemas.OpPrice {
		return v.price(row.Path, row.Detail)
	}
	if row.Op == schemas.OpReshape {
		return v.reshape(row.Detail)
	}
	op, known := model.ParseOp(string(row.Op))
	if !known {
		return fmt.Errorf("unknown op %.40q", row.Op)
	}
	// A retired site is gone from the names, and its last evictions follow its retirement.
	topo := v.directory.Topology()
	site, known := topo.Site(row.Site)
	if !known {
		at := slices.IndexFunc(topo.Sites, func(s topology.Site) bool { return s.Name == row.Site })
		if at < 0 {
			return fmt.Errorf("unknown site %.140q", row.Site)
		}
		site = topology.SiteID(at)
	}
	item := v.catalog.Find(row.Item)
	_, held := v.directory.Find(item, site)
	if row.Path != "" && !held { // a stream at a holder gives the size of its outgrown copy
		*v.sizes.of(item) = row.Size
	}
	if selected != nil && row.Path != "" && known {
		selected(row.Site, v.follow(row, item, site))
	}
	switch op {
	case model.Fill, model.Prefetch, model.Adopt:
		if !held {
			return v.add(row, item, site)
		}
	case model.Evict, model.Forget:
		v.remove(item, site)
	case model.Close, model.Open:
		v.directory.SetClosed(site, op == model.Close)
	case model.Hit, model.Stream:
	}
	return nil
}

// add records a new copy. The item is zero if the view does not know it yet.
func (v *View) add(row *schemas.Decision, item model.ItemID, site topology.SiteID) error {
	if row.Item == "" {
		return errors.New("no item")
	}
	if item == 0 {
		item = v.catalog.Intern(row.Item)
		*v.sizes.of(item) = 0
	}
	*v.sizes.of(item) = max(*v.sizes.of(item), row.Size)
	v.directory.Add(item, route.Holding{Site: site, Slot: v.sizes.copies.Add(row.Size)})
	usage := model.At(&v.usage, site)
	usage.Items++
	usage.Bytes += row.Size
	return nil
}

func (v *View) remove(item model.ItemID, site topology.SiteID) {
	slot, held := v.directory.Find(item, site)
	if !held {
		return
	}
	v.usage[site].Items--
	v.usage[site].Bytes -= v.sizes.copies.Entries[slot]
	v.sizes.copies.Remove(slot)
	v.directory.Remove(item, site)
}

func (v *View) price(link, price string) error {
	path, err := v.directory.Topology().ParsePath(link)
	if err != nil {
		return err
	}
	value, err := strconv.ParseFloat(price, 32)
	if err != nil {
		return fmt.Errorf("price %.40q is not a number", price)
	}
	v.directory.SetPrice(path.Links[0], float32(value))
	return nil
}

func (v *View) reshape(text string) error {
	topo, err := sequencer.Succeed(v.directory.Topology(), []byte(text))
	if err == nil {
		v.directory.Reshape(topo)
		clear(v.parsed)
	}
	return err
}
