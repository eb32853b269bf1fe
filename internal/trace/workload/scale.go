package workload

import (
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"example.com/foresite/internal/trace"
)

const (
	maxCopies = 1000
	maxShift  = 60 // seconds
)

// Scaling multiplies a trace as Allen, Zhao and Wolski do.
type Scaling struct {
	Seed uint64
	// Users is the number of copies of each user. All but the first act 1 to 60 seconds later.
	Users int
	// Catalog is the number of copies of each title. Each request picks one at random.
	Catalog int
}

// Check refuses factors that are out of range.
func (s Scaling) Check() error {
	if min(s.Users, s.Catalog) < 1 || max(s.Users, s.Catalog) > maxCopies {
		return fmt.Errorf("users and the catalog can each be scaled by 1 to %d, not by %d and %d", maxCopies, s.Users, s.Catalog)
	}
	return nil
}

// Neutral reports whether the scaling leaves a trace as it is.
func (s Scaling) Neutral() bool { return s.Users == 1 && s.Catalog == 1 }

// Apply scales a trace. The copies of a user or a title get the suffixes ~1, ~2 and so on.
func (s Scaling) Apply(source trace.Source) trace.Source {
	if s.Neutral() {
		return source
	}
	random := newRandom(s.Seed, scaleStream)
	return rewrite(source, func(out []trace.Request, original trace.Request) []trace.Request {
		for user := range s.Users {
			request := original
			if user > 0 {
				request.Time += 1 + random.Int64N(maxShift)
			}
			request.User = copyName(request.User, user, s.Users)
			request.Viewer = copyName(request.Viewer, user, s.Users)
			title := s.titleCopy(&request, random)
			request.Item, request.Title = copyName(request.Item, title, s.Catalog), copyName(request.Title, title, s.Catalog)
			out = append(out, request)
		}
		return out
	})
}

// titleCopy keeps a viewer on one copy of a title whose parts are requested one by one.
func (s Scaling) titleCopy(request *trace.Request, random *rand.Rand) int {
	if request.Title != "" && request.User != "" {
		random = newRandom(s.Seed, xxhash.Sum64String(request.User+"\x00"+request.Title))
	}
	return random.IntN(s.Catalog)
}

func copyName(name string, index, copies int) string {
	if name == "" || copies == 1 {
		return name
	}
	return name + "~" + strconv.Itoa(index+1)
}
