package jetstream

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
)

// confirmEvery is how long a loss that came with no sign of trouble may go unnoticed.
const confirmEvery = 10 * time.Second

// ErrRolledBack reports that JetStream no longer has a message that it acknowledged. It writes to the disk only
// now and then, so servers that lose power together come back with an earlier state.
var ErrRolledBack = errors.New("JetStream has lost messages that it had acknowledged")

// receipts are a sender's last acknowledged message in each stream. While that is there, so are all before it.
type receipts struct {
	byStream map[string]receipt
	// They were last found at confirmed, when the connection had been made again so many times.
	confirmed  time.Time
	reconnects uint64
}

type receipt struct {
	sequence uint64
	subject  string
	checksum uint32
}

// WithReceipts returns streams for one goroutine's sending. Their Send fails with ErrRolledBack rather than
// go on after a gap that it can see.
func (s *Streams) WithReceipts() *Streams {
	own := *s
	own.receipts = &receipts{byStream: map[string]receipt{}, confirmed: time.Now(), reconnects: s.Conn().Stats().Reconnects}
	return &own
}

func (r *receipts) note(ack *natsjs.PubAck, message *nats.Msg) {
	if r != nil && ack.Sequence >= r.byStream[ack.Stream].sequence {
		r.byStream[ack.Stream] = receipt{ack.Sequence, message.Subject, crc32.ChecksumIEEE(message.Data)}
	}
}

// doubt has the receipts confirmed at the next chance.
func (r *receipts) doubt() {
	if r != nil {
		r.confirmed = time.Time{}
	}
}

func (s *Streams) receiptsDue() bool {
	r := s.receipts
	return r != nil && (time.Since(r.confirmed) >= confirmEvery || s.Conn().Stats().Reconnects != r.reconnects)
}

// Confirm fails with ErrRolledBack if something that was sent is gone before its time.
func (s *Streams) Confirm(ctx context.Context) error {
	s.receipts.doubt()
	return s.ConfirmIfDue(ctx)
}

// ConfirmIfDue is Confirm every few seconds, and after any trouble with NATS.
func (s *Streams) ConfirmIfDue(ctx context.Context) error {
	if !s.receiptsDue() {
		return nil
	}
	return s.Retry(ctx, "confirm what was published", s.confirmOnce)
}

func (s *Streams) confirmOnce(ctx context.Context) error {
	reconnects := s.Conn().Stats().Reconnects
	for name, sent := range s.receipts.byStream {
		stream, err := s.Stream(ctx, name)
		if errors.Is(err, natsjs.ErrStreamNotFound) {
			return fmt.Errorf("%w: the stream %s is gone", ErrRolledBack, name)
		} else if err != nil {
			return err
		}
		stored, expired, err := storedAt(ctx, stream, sent.sequence)
		if err != nil {
			return err
		}
		if !expired && (stored == nil || stored.Subject != sent.subject || crc32.ChecksumIEEE(stored.Data) != sent.checksum) {
			return fmt.Errorf("%w: message %d of %s", ErrRolledBack, sent.sequence, name)
		}
	}
	s.receipts.confirmed, s.receipts.reconnects = time.Now(), reconnects
	return nil
}

// storedAt returns the message of a number, or nil. Expired says that the stream's limits have removed it.
func storedAt(ctx context.Context, stream natsjs.Stream, sequence uint64) (_ *natsjs.RawStreamMsg, expired bool, err error) {
	message, err := stream.GetMsg(ctx, sequence)
	if !errors.Is(err, natsjs.ErrMsgNotFound) {
		return message, false, err
	}
	info, err := stream.Info(ctx)
	if err != nil {
		return nil, false, err
	}
	return nil, sequence < info.State.FirstSeq, nil
}
