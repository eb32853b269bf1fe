package edge

import (
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"
)

// expired serves /small at the age of 100 s, so that a shorter lifetime has already run out.
func expired(control, tag string, fields ...string) http.HandlerFunc {
	fields = append(fields, "Cache-Control", control, "Age", "100")
	if tag != "" {
		fields = append(fields, "ETag", tag)
	}
	return serving(film[:small], fields...)
}

func hangUp(http.ResponseWriter, *http.Request) { die() }

// onDiskAndInMemory runs a test on a site that has what an origin first served as /small.
func onDiskAndInMemory(t *testing.T, name string, first http.HandlerFunc, test func(*testing.T, *region)) {
	for _, place := range []string{"on disk", "in memory"} {
		t.Run(name+" "+place, func(t *testing.T) {
			r := newRegion(t)
			r.originAnswers(first)
			wantBody(t, r.a.get("/small"), film[:small])
			if place == "on disk" {
				r.a.storeRequested(1, "origin>a")
			}
			test(t, r)
		})
	}
}

func TestAnExpiredCopyIsRenewedByAConditionalGet(t *testing.T) {
	date := modified.Format(http.TimeFormat)
	for condition, validator := range map[string][]string{"If-None-Match": {"ETag", `W/"one"`}, "If-Modified-Since": {"Last-Modified", date}} {
		onDiskAndInMemory(t, condition, expired("max-age=60", "", append(validator, "Edition", "1", "Kept", "yes")...), func(t *testing.T, r *region) {
			r.originAnswers(serving(film[:small], append(validator, "Cache-Control", "max-age=3600", "Edition", "2")...))
			for range 3 {
				response := r.a.get("/small")
				wantBody(t, response, film[:small])
				wantEqual(t, "fields", fmt.Sprint(response.Header["Edition"], response.Header["Kept"], len(response.Header.Get("Age"))), "[2] [yes] 1")
			}
			wantEqual(t, "the check", r.origin.last().Method+r.origin.last().Header.Get(condition), "GET"+validator[1])
			wantEqual(t, "requests to the origin", len(r.origin.asked()), 2)
			wantEqual(t, "bytes from the origin", r.origin.sent.Load(), small)
		})
	}
}

func TestTheOriginsAnswerToAnExpiredCopyStands(t *testing.T) {
	for _, status := range []int{301, 302, 400, 401, 403, 404, 410, 429, 500, 503} {
		onDiskAndInMemory(t, fmt.Sprint(status), expired("max-age=60", `"one"`), func(t *testing.T, r *region) {
			r.originAnswers(answering(status))
			for range 2 {
				wantEqual(t, "status", r.a.get("/small").StatusCode, status)
			}
			wantEqual(t, "requests to the origin", len(r.origin.asked()), 3)
		})
	}
	second := noise(2, small)
	for name, c := range map[string]struct{ was, is http.HandlerFunc }{
		"replaced":          {expired("max-age=60", `"one"`), serving(second, "ETag", `"two"`)},
		"without validator": {expired("max-age=60", ""), serving(second)},
		"now private":       {expired("max-age=60", `"one"`), serving(second, "Cache-Control", "private")},
		"past the default":  {serving(film[:small], "Age", "3600"), serving(second)},
		"no-cache":          {expired("no-cache, max-age=3600", `"one"`), serving(second)},
		"for CDNs":          {expired("max-age=3600", `"one"`, "CDN-Cache-Control", "max-age=60"), serving(second)},
	} {
		onDiskAndInMemory(t, name, c.was, func(t *testing.T, r *region) {
			r.originAnswers(c.is)
			wantBody(t, r.a.get("/small"), second)
			wantEqual(t, "requests to the origin", len(r.origin.asked()), 2)
			wantEqual(t, "the old copy", r.a.cfg.Store.Has("/small"), false)
		})
	}
}

func TestStaleBytesAreServedOnlyWhereThatIsAllowed(t *testing.T) {
	for control, want := range map[string]struct{ after503, unreachable int }{
		"max-age=60":                                      {503, 200},
		"max-age=60, stale-if-error=600":                  {200, 200},
		"max-age=60, stale-if-error=10":                   {503, 502},
		"max-age=60, must-revalidate, stale-if-error=600": {503, 502},
		"max-age=60, proxy-revalidate":                    {503, 502},
		"s-maxage=60":                                     {503, 502},
		"no-cache":                                        {503, 502},
	} {
		onDiskAndInMemory(t, control, expired(control, `"one"`), func(t *testing.T, r *region) {
			r.originAnswers(answering(http.StatusServiceUnavailable))
			wantEqual(t, "after a 503", r.a.get("/small").StatusCode, want.after503)
			r.originAnswers(hangUp)
			wantEqual(t, "without an answer", r.a.get("/small").StatusCode, want.unreachable)
			r.originAnswers(answering(http.StatusGone))
			wantEqual(t, "once the origin is back", r.a.get("/small").StatusCode, http.StatusGone)
			r.originAnswers(hangUp)
			wantEqual(t, "when it fails again", r.a.get("/small").StatusCode, http.StatusBadGateway)
		})
	}
}

func TestStaleWhileRevalidateDoesNotWait(t *testing.T) {
	onDiskAndInMemory(t, "", expired("max-age=60, stale-while-revalidate=600", `"one"`), func(t *testing.T, r *region) {
		gate := make(chan struct{})
		r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
			<-gate
			serving(film[:small], "ETag", `"two"`)(w, request)
		})
		for range 3 {
			wantBody(t, r.a.get("/small"), film[:small])
		}
		close(gate)
		await(t, "the new version", func() bool { return r.a.get("/small").Header.Get("ETag") == `"two"` })
		wantEqual(t, "requests to the origin", len(r.origin.asked()), 2)
	})
}

func TestCopiesAreServedWhileTheOriginIsSilent(t *testing.T) {
	r := newRegion(t, func(c *Config) { c.OriginTimeout = 2 * silentPatience })
	r.originAnswers(expired("max-age=60", `"one"`))
	r.a.keep("/small", small, "origin>a")
	r.a.keep("/other/small", small, "origin>a")
	r.originAnswers(func(_ http.ResponseWriter, request *http.Request) { <-request.Context().Done() })
	wantBody(t, r.a.get("/small"), film[:small])
	wantEqual(t, "without a copy", r.a.get("/none").StatusCode, http.StatusGatewayTimeout)
	wantEqual(t, "known to be silent", r.a.client.OriginIsSilent(), true)
	wantBody(t, r.a.get("/other/small"), film[:small])
	r.originAnswers(http.NotFound)
	await(t, "the origin's answer to count again", func() bool { return r.a.get("/small").StatusCode == http.StatusNotFound })
}

func TestConcurrentRequestsShareOneCheck(t *testing.T) {
	const viewers = 8
	r := newRegion(t)
	r.originAnswers(expired("max-age=60", `"one"`))
	r.a.keep("/small", small, "origin>a")
	gate := make(chan struct{})
	r.originAnswers(func(w http.ResponseWriter, request *http.Request) {
		<-gate
		serving(film[:small], "ETag", `"one"`, "Cache-Control", "max-age=3600")(w, request)
	})
	var crowd sync.WaitGroup
	for range viewers {
		crowd.Go(func() { wantBody(t, r.a.get("/small"), film[:small]) })
	}
	await(t, "the viewers", func() bool { return len(r.a.asked()) == viewers })
	close(gate)
	crowd.Wait()
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 2)
}

func TestAReplacedItemIsDroppedAndNotTakenFromAPeer(t *testing.T) {
	r, second := newRegion(t), noise(2, small)
	r.a.keep("/small", small, "origin>a")
	r.originAnswers(expired("max-age=60", `"one"`))
	r.b.keep("/small", small, "origin>a>b")
	r.b.route("a>b")
	r.originAnswers(serving(second, "ETag", `"two"`))
	wantBody(t, r.b.get("/small"), second)
	r.b.Decline("/small")
	wantBody(t, r.b.get("/small"), second)
	_, lost := r.b.reported()
	wantEqual(t, "lost", fmt.Sprint(lost, r.b.cfg.Store.Has("/small")), "[/small] false")
}

func TestARemovedItemIsServedToNoPeer(t *testing.T) {
	r := newRegion(t)
	r.originAnswers(expired("max-age=60", `"one"`))
	r.a.keep("/small", small, "origin>a")
	r.c.route("a>c")
	r.originAnswers(http.NotFound)
	wantEqual(t, "by way of a holder", r.c.get("/small").StatusCode, http.StatusNotFound)
}

func TestACopyFromAPeerKeepsItsFieldsAndItsAge(t *testing.T) {
	r := newRegion(t)
	date := time.Now().Add(-10 * time.Minute).UTC().Format(http.TimeFormat)
	r.originAnswers(serving(film[:small], "Cache-Control", "max-age=3600", "Date", date, "Age", "600", "Link", "</next>", "Connection", "Hop", "Hop", "1"))
	r.a.keep("/small", small, "origin>a")
	r.b.keep("/small", small, "a>b")
	header := r.b.get("/small").Header
	if age, err := strconv.Atoi(header.Get("Age")); err != nil || age < 600 || age >= 1200 {
		t.Errorf("the age is %d, %v; want a little over 600", age, err)
	}
	wantEqual(t, "fields", fmt.Sprint(header["Date"], header["Link"], header["Hop"], header["Foresite-Site"]), "["+date+"] [</next>] [] []")
	wantEqual(t, "requests to the origin", len(r.origin.asked()), 1)
}
