package edge

import (
	"errors"
	"net/http"

	"example.com/foresite/services/node/internal/fetch"
	"example.com/foresite/services/node/internal/httpcache"
)

// prepare settles how a request is answered, and has its first bytes at hand, so that nothing is promised
// which cannot be begun. Shown is the head to describe the answer by.
func (r *reading) prepare() (shown *httpcache.Head, answer httpcache.Answer, err error) {
	span, known := httpcache.FirstSpan(r.request)
	if !known {
		span = httpcache.Span{}
	}
	r.inSlices = r.isRanged() && !r.cache.unjoinable.has(r.file)
	if err := r.open(span); err != nil {
		return nil, answer, err
	}
	r.followRegion()
	shown, answer, err = r.begin()
	if errors.Is(err, fetch.ErrChanged) && r.route != nil && len(answer.Spans) > 0 {
		// The bytes cannot be had under the head that was found, and nothing has been sent yet.
		was := r.head
		if err = r.reopen(r.coverOf(answer)); err != nil {
			return nil, answer, err
		}
		r.cache.noteOpening(r.file, r.opening)
		if was.Joinable() && !was.SameVersion(r.head) {
			r.cache.dropOthers(r.file, r.head)
		}
		return r.begin()
	}
	return shown, answer, err
}

// isRanged follows a backtest: from a file's first range on, its whole answers are cut too.
func (r *reading) isRanged() bool {
	if r.request.Header["Range"] != nil {
		return true
	}
	_, hasSlices := r.cache.cfg.Store.AnySlice(r.file)
	return hasSlices || r.cache.ranged.has(r.file)
}

// followRegion cuts a file that only other sites have been asked for in ranges, so that their slices serve.
func (r *reading) followRegion() {
	c := r.cache
	if r.head.Size <= c.sliceBytes() || c.unjoinable.has(r.file) {
		return
	}
	if !r.inSlices && r.fetched && !r.isForPeer && c.cfg.Slice > 0 && c.sites.Load().HasPeers() && !c.cfg.Store.Has(r.file) {
		r.inSlices = c.regionHasOnlySlices(r.file, r.opening)
		if r.inSlices {
			r.window.Forget()
			r.closeWindow()
		}
	}
	if r.inSlices {
		c.ranged.add(r.file)
	}
}

func (r *reading) begin() (shown *httpcache.Head, answer httpcache.Answer, err error) {
	if shown, err = r.variant(); err != nil {
		return nil, answer, err
	}
	answer = shown.Answer(r.request)
	if len(answer.Spans) > 1 && !r.head.Joinable() && !r.hasWholeCopy() { // only one transfer will do
		answer = httpcache.Answer{Status: http.StatusOK, Spans: []httpcache.Span{{End: r.head.Size}}}
	}
	if len(answer.Spans) == 0 || r.request.Method == http.MethodHead {
		return shown, answer, nil
	}
	if r.window != nil && !reaches(r.opening, answer.Spans[0]) {
		return shown, answer, fetch.ErrChanged
	}
	if _, err = r.next(answer.Spans[0]); errors.Is(err, errFileEnded) {
		err = nil
	}
	return shown, answer, err
}

// coverOf is a span that has all of an answer's.
func (r *reading) coverOf(answer httpcache.Answer) httpcache.Span {
	cover := answer.Spans[0]
	for _, span := range answer.Spans {
		cover = httpcache.Span{Start: min(cover.Start, span.Start), End: max(cover.End, span.End)}
	}
	if cover.End == r.head.Size { // the next version may be longer
		cover.End = httpcache.ToEnd
	}
	return cover
}

func (r *reading) hasWholeCopy() bool {
	return r.copy != nil && r.copy.Complete && r.copy.Item == r.file
}
