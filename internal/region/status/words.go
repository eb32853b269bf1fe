package status

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"example.com/foresite/internal/base/units"
	"example.com/foresite/internal/core/lastday"
)

// The command and the page say the same things in these words.

// Span prints a length of time to its two largest units.
func Span(d time.Duration) string {
	seconds := max(0, int64(d/time.Second))
	switch {
	case seconds < 60:
		return fmt.Sprintf("%d s", seconds)
	case seconds < 3600:
		return fmt.Sprintf("%d min %d s", seconds/60, seconds%60)
	case seconds <= 24*3600:
		return fmt.Sprintf("%d h %d min", seconds/3600, seconds/60%60)
	}
	return fmt.Sprintf("%d d %d h", seconds/(24*3600), seconds/3600%24)
}

// Counted prints a number with its noun.
func Counted(n int64, one, several string) string {
	if n == 1 {
		return "1 " + one
	}
	return units.Grouped(strconv.FormatInt(n, 10)) + " " + several
}

// Who names the process.
func (o *Owner) Who() string {
	switch {
	case !o.Held:
		return "none"
	case o.Process == "":
		return "an older release"
	}
	return o.Process
}

// Behind prints the lag.
func (o *Owner) Behind() string {
	switch {
	case o.Lag == nil:
		return "unknown"
	case o.LagUnit == Batches:
		return Counted(*o.Lag, "batch", "batches")
	case o.LagFromKafka && *o.Lag > 0:
		return "up to " + Counted(*o.Lag, "record", "records")
	}
	return Counted(*o.Lag, "record", "records")
}

// Troubled reports whether an operator should look.
func (o *Owner) Troubled() bool { return !o.Held || o.StalledSeconds > 0 }

// Condition says what the owner does, or since when there has been none.
func (o *Owner) Condition(now time.Time) string {
	last := "the last"
	if o.Process != "" {
		last = o.Process
	}
	stalled := "stalled for " + Span(time.Duration(o.StalledSeconds)*time.Second)
	switch {
	case !o.Held && o.Epoch == 0:
		return "no owner: no " + o.Service + " has claimed the region"
	case !o.Held && o.Released:
		return fmt.Sprintf("no owner for %s: %s stopped", Span(now.Sub(o.Renewed)), last)
	case !o.Held:
		return fmt.Sprintf("no owner for %s: %s fell silent", Span(now.Sub(o.Renewed)), last)
	case o.Waiting != nil:
		return fmt.Sprintf("%s, waiting for %s: %s", stalled, o.Waiting.Cause, o.Waiting.Detail)
	case o.StalledSeconds > 0:
		return stalled
	case o.Process == "":
		return "running"
	}
	return "working"
}

// Caveat says why the region's state may not be that of the present, or is empty.
func (r *Region) Caveat(now time.Time) string {
	switch {
	case r.State == nil:
		return "No placer has told the region's sites and orders: none has run, or it is of another release."
	case now.Sub(r.State.AsOf) > 3*RepeatEvery || !r.placerHolds(r.State.Epoch):
		return fmt.Sprintf("The sites, orders and figures are the last that a placer told, %s ago, at offset %d.", Span(now.Sub(r.State.AsOf)), r.State.Offset)
	case r.State.CatchingUp:
		return fmt.Sprintf("The placer is catching up. The sites, orders and figures are those of offset %d.", r.State.Offset)
	}
	return ""
}

func (r *Region) placerHolds(epoch int64) bool {
	for i := range r.Owners {
		if o := &r.Owners[i]; o.Service == placer {
			return o.Held && o.Epoch == epoch
		}
	}
	return false
}

// Condition tells down and drained apart.
func (s Site) Condition() string {
	switch {
	case s.Down && s.Drained:
		return "down and drained"
	case s.Down:
		return "down"
	case s.Drained:
		return "drained"
	}
	return "in service"
}

// Matches says what an order covers.
func (o Order) Matches() string {
	switch {
	case o.Unmatched:
		return "matches nothing known"
	case o.Copies == 0:
		return "no copy"
	}
	return Counted(o.Copies, "copy", "copies") + ", " + units.FormatSize(float64(o.Bytes))
}

// Expected prints the requests.
func (a Announcement) Expected() string {
	if a.Requests == 0 {
		return "unknown"
	}
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(a.Requests, 'f', 1, 64), ".")
	return strings.TrimSuffix(units.Grouped(whole)+"."+fraction, ".0")
}

// Basis says how far LRU's figures can be trusted.
func Basis(day *lastday.Day) string {
	var text string
	switch {
	case day.Sample < 1:
		text = fmt.Sprintf("LRU's figures are an estimate: it runs on 1 in %s of the items, with that share of each site's capacity.",
			units.Grouped(strconv.FormatFloat(1/day.Sample, 'f', 0, 64)))
	default:
		text = "LRU's figures are an estimate: it is simulated on all of the same requests, with the same capacities."
	}
	if day.Cold {
		text += " It has just started from the sites' present copies, so its figures are held back until it has written as much again, or for a day."
	}
	return text
}
