// Package status prints what an operator wants to know of a deployment's regions.
package status

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/bus"
	regionstatus "example.com/foresite/internal/region/status"
	"example.com/foresite/schemas"
)

// kafkaPatience is short, since all but some lags are known without Kafka.
const kafkaPatience = 5 * time.Second

// Query says what to print.
type Query struct {
	Kafka *bus.Kafka
	NATS  *nats.Conn
	Names schemas.Names
	// Region is empty for all.
	Region string
	JSON   bool
}

// Print writes the report. If Kafka does not answer, it writes what NATS knows and then fails.
func Print(ctx context.Context, out io.Writer, q Query) error {
	js, err := natsjs.New(q.NATS)
	if err != nil {
		return err
	}
	report, err := regionstatus.Read(ctx, js, q.Names, q.Region)
	switch {
	case errors.Is(err, nats.ErrNoResponders) || errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%w (is JetStream enabled, with a quorum?)", err)
	case err != nil:
		return err
	case len(report.Regions) == 0 && q.Region != "":
		return fmt.Errorf("no service with the prefix %q has claimed a region %q", q.Names, q.Region)
	case len(report.Regions) == 0 && len(report.Partitions) == 0:
		return fmt.Errorf("no service with the prefix %q has claimed a region: none has run, or --prefix or --nats is wrong", q.Names)
	}
	kafkaErr := askKafka(ctx, q.Kafka, report)
	if q.JSON {
		encoder := json.NewEncoder(out)
		encoder.SetEscapeHTML(false)
		err = encoder.Encode(report)
	} else {
		_, err = io.WriteString(out, spell(report))
	}
	return errors.Join(err, kafkaErr)
}

func askKafka(ctx context.Context, kafka *bus.Kafka, report *regionstatus.Report) error {
	ctx, cancel := context.WithTimeout(ctx, kafkaPatience)
	defer cancel()
	err := report.AddLag(ctx, kafka)
	if err == nil { // there may have been nothing to ask
		err = kafka.Ping(ctx)
	}
	if err != nil {
		return fmt.Errorf("the report lacks what Kafka knows: %w", err)
	}
	return nil
}
