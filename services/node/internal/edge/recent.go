package edge

import (
	"sync"
	"time"
)

const (
	recentItems = 4096
	recentTime  = 5 * time.Minute
)

// recent is a set of items that forgets. The zero value is empty.
type recent struct {
	mu    sync.Mutex
	until map[string]time.Time
}

func (r *recent) add(item string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.until == nil || len(r.until) >= recentItems {
		r.until = map[string]time.Time{}
	}
	r.until[item] = time.Now().Add(recentTime)
}

func (r *recent) has(item string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Now().Before(r.until[item])
}
