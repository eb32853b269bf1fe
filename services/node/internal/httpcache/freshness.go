package httpcache

import (
	"net/http"
	"time"
)

// born works out when an answer's age was zero (RFC 9111, section 4.2.3).
func (e Exchange) born(stored http.Header) time.Time {
	var age time.Duration
	if lines := e.Response.Header["Age"]; lines != nil {
		var valid bool
		if age, valid = parseSeconds(lines[0]); !valid || len(lines) > 1 {
			age = longestSeconds * time.Second // asking again is the lesser harm
		}
	}
	born := e.Sent.Add(-age)
	date, _ := http.ParseTime(stored.Get("Date"))
	if latest := date.Add(time.Second); latest.Before(born) { // a date has lost its fraction
		born = latest
	}
	return born.Round(0) // a monotonic clock stands still while a machine sleeps
}

// Age is the time since the origin vouched for the answer.
func (h *Head) Age(now time.Time) time.Duration {
	return min(max(0, now.Sub(h.Born)), longestSeconds*time.Second)
}

// Lifetime is the one that the origin stated, or else the given one.
func (h *Head) Lifetime(unstatedLifetime time.Duration) time.Duration {
	if h.rules.lifetime == unstated {
		return unstatedLifetime
	}
	return h.rules.lifetime
}

// Standing is what a cache may do with a copy at some moment.
type Standing struct {
	// Fresh needs no word from the origin.
	Fresh bool
	// The rest allow a stale copy: while the origin is asked, after a 5xx, and when it cannot be reached.
	WhileRevalidating, IfError, IfUnreachable bool
}

// Standing follows RFC 9111, section 4.2.4, and RFC 5861.
func (h *Head) Standing(now time.Time, unstatedLifetime time.Duration) Standing {
	overdue := h.Age(now) - h.Lifetime(unstatedLifetime)
	if overdue < 0 || h.rules.neverStale {
		return Standing{Fresh: overdue < 0}
	}
	ifError := overdue < h.rules.ifError
	return Standing{
		WhileRevalidating: overdue < h.rules.whileRevalidating, IfError: ifError, IfUnreachable: ifError || h.rules.ifError == unstated,
	}
}
