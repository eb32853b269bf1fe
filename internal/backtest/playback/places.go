package playback

import (
	"strings"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/trace"
)

// Remark is what a trace says of a request's place, beyond the item's name.
type Remark struct {
	itemname.Given
	Viewer string
}

// itemState spares a name that has been read once from being counted, or searched for a title, again.
type itemState uint8

const (
	unread itemState = iota
	untitled
	// ancillary is untitled too, and starts no session.
	ancillary
	titled
)

// readPart finds a row's place in a title, and tells the source's counter what it needs to know.
func (f *Feed) readPart(row *trace.Request, item model.ItemID, part *itemname.Part) {
	state := model.At(&f.known, item)
	if *state == unread && f.counter != nil {
		f.counter.Item(row.Item)
	}
	if (*state == untitled || *state == ancillary) && row.Title == "" {
		return
	}
	*part = f.reader.Read(row.Item)
	*state = titled
	if part.Title == "" {
		*state = untitled
		if itemname.IsAncillary(row.Item) {
			*state = ancillary
		}
	}
	if given := row.Given(); given != (itemname.Given{}) {
		*part = part.Override(row.Item, given)
	}
	if part.Title != "" && f.counter != nil {
		f.counter.Part(*part)
	}
}

// place finishes the start that was appended last.
func (f *Feed) place(e *model.Event, part *itemname.Part, remark Remark) {
	if f.options.Unplaced {
		remark.Title, remark.Rendition, remark.Viewer = strings.Clone(remark.Title), strings.Clone(remark.Rendition), strings.Clone(remark.Viewer)
		f.batch.Remarks = append(f.batch.Remarks, remark)
		return
	}
	f.tracker.Start(e, part, remark.Viewer)
	f.batch.Viewings[len(f.batch.Viewings)-1].Continues = e.Continues()
}
