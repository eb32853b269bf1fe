package ingest

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"example.com/foresite/internal/base/itemname"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs"
	"example.com/foresite/schemas"
)

// Rows are sent when there are this many, or this much of their text.
const (
	sendRows = 6000
	sendText = 4 << 20
)

// eventOf keeps the duration in the event. Whoever reads the log turns it into a later end, so no
// policy sees it early and no open session is lost with this process.
func eventOf(row *trace.Request) schemas.Event {
	event := schemas.Event{
		// An event without a time would take the present one.
		Time: schemas.Time(max(row.Time, 1)), Site: row.Site, Item: row.Item, Size: row.Size, Bitrate: row.Bitrate,
		Duration: row.Duration, Bytes: row.Bytes, Empty: row.Empty, Category: row.Category,
		Title: row.Title, Rendition: row.Rendition, Segment: int64(row.Segment), Viewer: row.Viewer,
	}
	if row.Ranged { // an event has no offset
		event.Bytes = row.Delivered()
	}
	if row.Empty { // a service that does not know the field would otherwise count the whole item
		event.Bytes = 1
	}
	return event
}

// eachSlice visits the slices that a backtest would cut from a row, or else the row.
func eachSlice(slicer *trace.Slicer, row *trace.Request, visit func(*trace.Request) error) error {
	slices, err := slicer.Cut(row)
	if err == nil && slices == nil {
		return visit(row)
	}
	for i := 0; i < len(slices) && err == nil; i++ {
		err = visit(&slices[i])
	}
	return err
}

// checkRow leaves sites unchecked for a log that is followed: a dead letter keeps the line, and skipping would not.
func (s *Service) checkRow(row *trace.Request, sites bool) error {
	region, err := s.regions.of("", row.Site)
	if err == nil && sites {
		if err = s.regions.checkSite(region, row.Site); err != nil && row.Site == "" {
			err = fmt.Errorf("%w: give one with --site", err)
		}
	}
	if err != nil {
		return err
	}
	event := eventOf(row)
	return event.Validate()
}

func (s *Service) eachRequest(rows trace.Source, visit func(*trace.Request) error) error {
	slicer := trace.NewSlicer(s.config.Slice)
	return trace.Each(rows, func(batch []trace.Request) (err error) {
		for i := 0; i < len(batch) && err == nil; i++ {
			err = eachSlice(slicer, &batch[i], visit)
		}
		return err
	})
}

// SendTrace checks a whole input, and then sends it in time order. It returns the number of rows that
// Kafka acknowledged. Rows are numbered under source, by default a hash of them all, so the same input
// counts once however often it is sent, as history or not.
func (s *Service) SendTrace(ctx context.Context, in *logs.Input, source string) (sent int64, err error) {
	in.Check = func(row *trace.Request) error { return s.checkRow(row, true) }
	hash := sha256.New()
	err = in.Scan(ctx, func(rows trace.Source) error {
		hash.Reset()
		var text []byte
		return s.eachRequest(rows, func(row *trace.Request) (err error) {
			event := eventOf(row)
			// What players report is left out, so that an input keeps the identity that every release has given it.
			event.Viewer = ""
			if row.TitleFromPlayer {
				event.Title = ""
			}
			text, err = event.AppendJSON(text[:0])
			hash.Write(text)
			return err
		})
	})
	if err != nil {
		return 0, err
	}
	if source == "" {
		source = base64.RawURLEncoding.EncodeToString(hash.Sum(nil)[:12])
	}
	in.Check = nil
	// The first pass has sorted the rows, so this one does not start over.
	err = in.Scan(ctx, func(rows trace.Source) error {
		out := outbox{service: s}
		defer func() { sent = out.sent }()
		counted := map[string]int64{}
		err := s.eachRequest(rows, func(row *trace.Request) error {
			region, err := s.regions.of("", row.Site)
			if err != nil {
				return err
			}
			counted[region]++
			event := eventOf(row)
			event.Source, event.Seq = source, counted[region]
			return out.add(ctx, region, &event)
		})
		if err != nil {
			return err
		}
		return out.flush(ctx)
	})
	return sent, err
}

// Destination says where rows go.
func (s *Service) Destination() string {
	if s.regions.fallback == "" {
		return s.config.Topic.Name + ", for the regions of their sites"
	}
	return fmt.Sprintf("%s, for region %q", s.config.Topic.Name, s.regions.fallback)
}

// StatePath chooses a file for a follower's position, or returns "" if there is no place for one.
// Another topic or region gets another file, and so the logs from their start.
func (s *Service) StatePath(logPaths []string) string {
	if slices.Equal(logPaths, []string{"-"}) {
		return ""
	}
	hash := sha256.New()
	_, _ = fmt.Fprintf(hash, "%q%q", s.config.Topic.Log(0), s.regions.fallback)
	for _, path := range slices.Sorted(slices.Values(logPaths)) {
		absolute, _ := filepath.Abs(path) // the follower reports a failure
		_, _ = fmt.Fprintf(hash, "%q", absolute)
	}
	cache, err := os.UserCacheDir()
	if err == nil {
		err = os.MkdirAll(filepath.Join(cache, "foresite"), 0o700)
	}
	if err != nil {
		s.config.Log.Warn().Err(err).Msg("a restart will send the logs again from their start: name a file for the position with --state")
		return ""
	}
	path := filepath.Join(cache, "foresite", fmt.Sprintf("follow-%x.json", hash.Sum(nil)[:8]))
	s.config.Log.Info().Str("state", path).Msg("keeping the position in the logs")
	return path
}

// Follow sends the lines of growing logs until the context or a pipe ends. The follower moves on only
// past what Kafka has acknowledged, so while Kafka is away the logs themselves are the queue.
func (s *Service) Follow(ctx context.Context, follower *logs.Follower) (sent int64, err error) {
	follower.Check = func(row *trace.Request) error {
		err := s.checkRow(row, false)
		if err != nil {
			s.metrics.invalid.Inc()
		}
		return err
	}
	// A stop lets the batch under way finish, so that its position is saved.
	sending, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(s.config.AckTimeout, cancel) })()
	out, slicer := outbox{service: s}, trace.NewSlicer(s.config.Slice)
	err = follower.Run(ctx, func(entries []logs.Entry) error {
		for i := range entries {
			region, err := s.regions.of("", entries[i].Site)
			if err != nil {
				return err
			}
			id := entries[i].ID
			err = eachSlice(slicer, &entries[i].Request, func(request *trace.Request) error {
				event := eventOf(request)
				event.ID = id
				id = entries[i].ID + "#" + strconv.FormatInt(event.Segment, 10) // the first keeps the line's own
				return out.add(sending, region, &event)
			})
			if errors.Is(err, trace.ErrTooManySlices) {
				s.metrics.invalid.Inc()
				s.config.Log.Warn().Err(err).Str("item", entries[i].Item).Msg("skipped a line")
			} else if err != nil {
				return err
			}
		}
		return out.flush(sending)
	})
	if err == nil && out.pending.events > 0 {
		err = fmt.Errorf("stopped before Kafka acknowledged the last %d lines that were read", out.pending.events)
	}
	return out.sent, err
}

// outbox gathers checked rows into large writes. Its own size bounds it, so it takes no room in the queue.
type outbox struct {
	service *Service
	pending eventsByRegion
	names   itemname.Reader
	text    int
	sent    int64
}

// add spells out what the item's name says, for the topic's other readers.
func (o *outbox) add(ctx context.Context, region string, event *schemas.Event) error {
	given := itemname.Given{Title: event.Title, Rendition: event.Rendition, Segment: int32(event.Segment)}
	given = o.names.Read(event.Item).Override(event.Item, given).Given()
	event.Title, event.Segment = given.Title, int64(given.Segment)
	event.History = o.service.config.History
	o.pending.add(region, event)
	o.text += len(event.Item) + len(event.Title)
	if o.pending.events < sendRows && o.text < sendText {
		return nil
	}
	return o.flush(ctx)
}

func (o *outbox) flush(ctx context.Context) error {
	if err := o.service.deliver(ctx, o.pending.list); err != nil {
		return err
	}
	o.sent, o.text = o.sent+int64(o.pending.events), 0
	o.pending.reset()
	return nil
}
