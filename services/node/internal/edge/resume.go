package edge

import (
	"errors"

	"example.com/foresite/services/node/internal/httpcache"
	"example.com/foresite/services/node/internal/store"
)

// evidence is a checksum of what a reading has sent from each slice, in order.
type evidence []sentPart

type sentPart struct {
	httpcache.Span
	checksum store.Checksum
}

// add notes bytes that were sent from an offset in a slice.
func (e *evidence) add(slice httpcache.Span, offset int64, data []byte) {
	if last := len(*e) - 1; last < 0 || (*e)[last].End != offset || (*e)[last].Start < slice.Start {
		*e = append(*e, sentPart{Span: httpcache.Span{Start: offset, End: offset}})
	}
	part := &(*e)[len(*e)-1]
	part.End += int64(len(data))
	part.checksum = part.checksum.Add(data)
}

// addSlice notes that bytes are sent from a stored slice. They do not pass through the process, so all
// of the slice stands for them.
func (e *evidence) addSlice(slice httpcache.Span, checksum store.Checksum) {
	if last := len(*e) - 1; last >= 0 && (*e)[last].Start >= slice.Start && (*e)[last].Start < slice.End {
		*e = (*e)[:last]
	}
	*e = append(*e, sentPart{slice, checksum})
}

type evidenceWriter struct {
	evidence *evidence
	slice    httpcache.Span
	offset   int64
}

func (w *evidenceWriter) Write(p []byte) (int, error) {
	w.evidence.add(w.slice, w.offset, p)
	w.offset += int64(len(p))
	return len(p), nil
}

// resume saves a download whose rest cannot be had under its validator: there is none, or the origin's
// servers disagree on it. It fetches all again in one transfer, and goes on in that if it begins with
// the very bytes that were sent. So the viewer still gets the bytes of one answer of the origin.
func (r *reading) resume(rest httpcache.Span) error {
	sent, was := r.sent, r.head
	if len(sent) > 0 {
		rest.Start = sent[0].Start
	}
	defer func() { r.sent = sent }() // it stands for what the viewer has, whatever comes of this
	r.sent = nil
	if err := r.reopen(rest); err != nil {
		return err
	}
	same := r.head.Size == was.Size || was.Size == httpcache.UnknownSize
	for i := 0; same && i < len(sent); i++ {
		var again store.Checksum
		if err := r.copyTo(&again, sent[i].Span); err != nil {
			return err
		}
		same = again == sent[i].checksum
	}
	if !same {
		r.cache.noteOpening(r.file, r.opening)
		r.cache.dropOthers(r.file, r.head)
		return errors.New("the origin has replaced the file meanwhile")
	}
	if was.Size > r.cache.sliceBytes() {
		r.cache.unjoinable.add(r.file)
	}
	return nil
}
