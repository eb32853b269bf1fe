package edge

import (
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/foresite/services/node/internal/httpcache"
)

// remembered is the length of each list. What falls off it costs at most a request to the origin.
const remembered = 8192

// memory is what a cache has lately learnt about files, beside their copies.
type memory struct {
	// latest has the origin's last word on each large file, which holds for all its slices. variants has
	// the heads that it gives to other web pages than the one a copy was fetched for.
	latest   *lru.Cache[string, *httpcache.Head]
	variants *lru.Cache[variantKey, *httpcache.Head]
	// ranged has the large files that have been asked for in ranges, and unjoinable those whose parts do not fit together.
	ranged, unjoinable recent
	// unshareable saves asking the origin twice for every personal answer.
	unshareable recent
	// distrusted has the files that peers may hold wrong, and that must next come from the origin.
	distrusted recent
	// sameForAll has the web pages for which the origin had no CORS fields of their own.
	sameForAll recent
	warned     recent
}

type variantKey struct{ file, page string }

func newMemory() memory {
	return memory{
		latest: newList[string, *httpcache.Head](), variants: newList[variantKey, *httpcache.Head](),
		ranged: newRecent(24 * time.Hour), unjoinable: newRecent(time.Hour), unshareable: newRecent(time.Minute),
		distrusted: newRecent(5 * time.Minute), sameForAll: newRecent(5 * time.Minute), warned: newRecent(time.Minute),
	}
}

func newList[K comparable, V any]() *lru.Cache[K, V] {
	list, _ := lru.New[K, V](remembered) // fails only for a length below one
	return list
}

// recent is a set of names that forgets.
type recent struct {
	span  time.Duration
	added *lru.Cache[string, time.Time]
}

func newRecent(span time.Duration) recent { return recent{span, newList[string, time.Time]()} }

func (r recent) add(name string) { r.added.Add(name, time.Now()) }

func (r recent) has(name string) bool {
	added, found := r.added.Peek(name)
	return found && time.Since(added) < r.span
}
