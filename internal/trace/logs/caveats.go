package logs

import (
	"fmt"
	"slices"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/trace"
)

const (
	// A trace with more items than this for each request is nearly all first misses, under any policy.
	mostItemsPerRequest = 0.9
	// fewRequests are too few for that share to mean anything.
	fewRequests = 8
	// shortSpan is far less than a cache takes to fill.
	shortSpan = time.Hour
	// Unplaced responses with less than this share of the bytes cannot change a comparison much.
	harmlessShare = 0.02
)

// unplaced adds up the partial responses that have no offset, beside the bytes of all responses.
type unplaced struct {
	requests        int64
	bytes, allBytes float64
}

func (u *unplaced) add(row *trace.Request, isUnplaced bool) {
	bytes := float64(row.Delivered())
	u.allBytes += bytes
	if isUnplaced {
		u.requests++
		u.bytes += bytes
	}
}

func (u *unplaced) matters() bool { return u.bytes > harmlessShare*u.allBytes }

func (u *unplaced) String() string {
	return fmt.Sprintf("%s with status 206 and no offset, %.1f%% of the bytes, counted as the start of a file that is cached whole",
		count(u.requests, "request"), 100*u.bytes/max(1, u.allBytes))
}

// Assumptions lists what was taken for granted in reading.
func (s *Summary) Assumptions() []string {
	notes := slices.Clone(s.assumptions)
	if s.unplaced.requests > 0 && !s.unplaced.matters() {
		notes = append(notes, s.unplaced.String()+", which is too little to change a result much")
	}
	return notes
}

type warningList []string

func (w *warningList) addIf(applies bool, text string) {
	if applies {
		*w = append(*w, text)
	}
}

// Warnings says why a result from these requests may not be believable.
func (s *Summary) Warnings() []string {
	if s.Requests == 0 {
		return nil
	}
	warnings := warningList(slices.Concat(s.doubts, s.idleFlags))
	warnings.addIf(s.unplaced.matters(), fmt.Sprintf("%v. Different ranges then pass for hits on one another, so miss traffic may be up to %s too low in all, "+
		"and the policies' order means little: log Content-Range or Range", &s.unplaced, units.FormatSize(s.unplaced.bytes)))
	warnings.addIf(s.Requests >= fewRequests && float64(s.Items) > mostItemsPerRequest*float64(s.Requests),
		fmt.Sprintf("almost no item repeats (%s in %s): if URLs differ by a token or a session, drop it with --rewrite",
			count(s.Items, "item"), count(s.Requests, "request")))
	warnings.addIf(s.Items == 1 && s.Requests > 1, "there is only one item: check its column (--map item=), or try --keep-query or --keep-host")
	warnings.addIf(!s.sized, "every size is 1, so traffic counts requests and not bytes: name the column (--map bytes= or size=), or give a --catalog")
	span := time.Duration(min(s.Last-s.First, int64(shortSpan/time.Second))) * time.Second
	warnings.addIf(span < shortSpan, fmt.Sprintf("the trace is only %v long, too short for caches to fill and for a policy to learn: use days of logs", span))
	return warnings
}

// idleFlags lists the options that found nothing to do in a whole pass.
func idleFlags(o *Options, s *Summary) (warnings warningList) {
	warnings.addIf(o.Zone != nil && !s.effects.Zone, "--timezone had no effect: the zone of every time is known")
	warnings.addIf((o.Site != "" || o.SitePattern != nil) && !s.siteGiven, "--site had no effect: every row names its site (--map site=- ignores that column)")
	warnings.addIf(o.TitlePattern != nil && s.matched == 0, "--item-pattern had no effect: it matches no item")
	warnings.addIf(o.CatalogPath != "" && !s.listed, "--catalog had no effect: it lists none of the items")
	warnings.addIf(o.KeyAll && len(o.Key.Spec().Rewrites) > 0 && !s.effects.Rewrites, "--rewrite had no effect: it matches no path")
	return warnings
}
