package lookup

import (
	"errors"
	"fmt"
	"sync"
)

// Regions holds the view of each region that a router answers for. The zero value has none.
type Regions struct {
	mu    sync.RWMutex
	views map[string]*View
}

// Set puts a region's view in place of any earlier one. A nil view says that the region is known
// but cannot be answered for yet.
func (r *Regions) Set(region string, view *View) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.views == nil {
		r.views = map[string]*View{}
	}
	r.views[region] = view
}

var errNotReady = errors.New("the router has no view of the region yet")

// view finds a region, whose name may be left out if there is only one.
func (r *Regions) view(region string) (*View, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	view, known := r.views[region]
	switch {
	case known:
	case len(r.views) == 0:
	case region != "":
		return nil, fmt.Errorf("%w region %.140q", errUnknown, region)
	case len(r.views) > 1:
		return nil, errors.New("the router has several regions: name one")
	default:
		for _, only := range r.views {
			view = only
		}
	}
	if view == nil {
		return nil, errNotReady
	}
	return view, nil
}
