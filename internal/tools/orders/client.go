// Package orders puts an operator's orders on the event log, and finds out what came of them.
package orders

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/region/status"
	"example.com/foresite/schemas"
)

// letterPoll is how long to wait for decisions before looking for a dead letter instead.
const letterPoll = 250 * time.Millisecond

// Client sends orders to one deployment.
type Client struct {
	names           schemas.Names
	events, letters *bus.Topic
	nats            *nats.Conn
}

// outcome is what is known of an order.
type outcome struct {
	// Offset is the order's place in the region's log.
	Offset int64
	// Applied says that the placer has taken the order in. Decisions are those that followed at once.
	Applied   bool
	Shadow    bool
	Decisions []schemas.Decision
	// Receipt is nil if the placer sent none, as older releases do not.
	Receipt *status.Receipt
}

// Open finds the deployment's topics. With a nil conn, orders are written but not confirmed.
func Open(ctx context.Context, kafka *bus.Kafka, conn *nats.Conn, names schemas.Names) (client *Client, err error) {
	client = &Client{names: names, nats: conn}
	if client.events, err = kafka.Topic(ctx, names.EventsTopic()); err == nil && conn != nil {
		client.letters, err = kafka.Topic(ctx, names.DeadLettersTopic())
	}
	return client, err
}

// send writes an order to a region's log, and waits up to patience for the placer to reach it. An
// order that is not confirmed by then still stands.
func (c *Client) send(ctx context.Context, region string, order schemas.Event, patience time.Duration) (outcome, error) {
	// The identity keeps a write that Kafka repeats from overturning a later order.
	order.Version, order.Region, order.ID = schemas.Version, region, rand.Text()
	message, err := json.Marshal(&order)
	if err != nil {
		return outcome{}, err
	}
	if c.nats == nil {
		offset, err := c.events.Produce(ctx, region, bus.Record{Value: message})
		return outcome{Offset: offset}, err
	}
	receipts, err := c.nats.SubscribeSync(status.ReceiptSubject(c.names, region))
	if err != nil {
		return outcome{}, err
	}
	defer func() { _ = receipts.Unsubscribe() }() // fails only on a closed connection
	w := watch{Client: c, region: region}
	if err := w.start(ctx); err != nil {
		return outcome{}, err
	}
	defer func() { _ = w.decisions.Unsubscribe() }() // fails only on a closed connection
	if w.outcome.Offset, err = c.events.Produce(ctx, region, bus.Record{Value: message}); err != nil {
		return outcome{}, err
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := w.await(waiting); err != nil && waiting.Err() == nil {
		return w.outcome, err
	}
	w.outcome.Receipt = findReceipt(receipts, w.outcome.Offset)
	return w.outcome, nil
}

// findReceipt does not wait: a placer sends the receipt before the decisions, on the same connection.
func findReceipt(receipts *nats.Subscription, offset int64) *status.Receipt {
	for {
		message, err := receipts.NextMsg(0)
		if err != nil {
			return nil
		}
		var receipt status.Receipt
		if json.Unmarshal(message.Data, &receipt) == nil && receipt.Version == status.Version && receipt.Offset == offset {
			return &receipt
		}
	}
}

// watch follows the two places where an order can come out.
type watch struct {
	*Client
	region     string
	decisions  *nats.Subscription
	rejections *bus.Reader
	outcome    outcome
}

func (w *watch) start(ctx context.Context) error {
	partition := w.letters.Partition(w.region)
	_, end, err := w.letters.Offsets(ctx, partition)
	if err != nil {
		return err
	}
	w.rejections = w.letters.NewReader(partition, end)
	w.rejections.Wait = time.Millisecond
	if w.decisions, err = w.nats.SubscribeSync(w.names.Subject(schemas.Decisions, w.region)); err != nil {
		return err
	}
	return w.nats.FlushWithContext(ctx)
}

func (w *watch) await(ctx context.Context) error {
	for {
		passed, err := w.readDecisions(ctx)
		if err != nil {
			return err
		}
		// The forecaster writes a dead letter before it lets the placer pass the event.
		if err := w.readRejections(ctx); err != nil {
			return err
		}
		if passed {
			w.outcome.Applied = true
			return nil
		}
	}
}

func (w *watch) readDecisions(ctx context.Context) (passed bool, err error) {
	spell, cancel := context.WithTimeout(ctx, letterPoll)
	defer cancel()
	for {
		message, err := w.decisions.NextMsgWithContext(spell)
		if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrSlowConsumer) {
			return false, ctx.Err()
		} else if err != nil {
			return false, err
		}
		envelope, err := schemas.ParseEnvelope(message.Header.Get)
		if err != nil || envelope.Through < w.outcome.Offset {
			continue
		}
		rows, err := schemas.DecisionTable.Decode(nil, schemas.Message{Envelope: envelope, Body: message.Data})
		if err != nil {
			return false, fmt.Errorf("the order is in the log, but its decisions cannot be read: %w", err)
		}
		for _, row := range rows {
			if row.Offset == w.outcome.Offset {
				w.outcome.Decisions = append(w.outcome.Decisions, row)
			}
		}
		w.outcome.Shadow = envelope.Shadow
		if envelope.Part == envelope.Parts-1 {
			return true, nil
		}
	}
}

func (w *watch) readRejections(ctx context.Context) error {
	for {
		records, err := w.rejections.Read(ctx)
		if err != nil {
			return err
		}
		for _, record := range records {
			var letter schemas.DeadLetter
			if json.Unmarshal(record.Value, &letter) == nil && letter.Offset == w.outcome.Offset && letter.Partition == w.events.Partition(w.region) {
				return fmt.Errorf("the order was rejected: %s", letter.Reason)
			}
		}
		if len(records) == 0 && w.rejections.Lag() == 0 {
			return nil
		}
	}
}
