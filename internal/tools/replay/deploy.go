package replay

import (
	"context"
	"crypto/rand"
	"strings"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/backtest/result"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/tools/up"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
)

// Deploy is Run on a deployment of its own, with embedded brokers for those that have no address. Unless
// keep is set, its topics and streams get a random prefix, and are deleted at the end.
func Deploy(ctx context.Context, source trace.Source, config Config, brokers up.Brokers, keep bool) (*result.Report, *Outcome, error) {
	deployment := &config.Deployment
	if deployment.Log.GetLevel() == zerolog.InfoLevel { // the services' routine lines would bury the result
		deployment.Log = deployment.Log.Level(zerolog.WarnLevel)
	}
	config.Forecasts = keep
	if !keep {
		deployment.Names = temporaryNames(deployment.Names)
		deployment.Topics.Partitions, deployment.Streams.MaxBytes = 1, StreamBytes
	}
	if len(brokers.Kafka) == 0 {
		broker, trim, err := StartKafka()
		if err != nil {
			return nil, nil, err
		}
		defer broker.Close()
		brokers.Kafka, config.Trim = broker.Config.Brokers, trim
	}
	if len(brokers.NATS) == 0 {
		deployment.Streams = jetstream.Config{InMemory: true, MaxBytes: StreamBytes}
	}
	stopBrokers, err := brokers.EmbedMissing("", 0, 0)
	if err != nil {
		return nil, nil, err
	}
	defer stopBrokers()
	connecting, cancel := context.WithTimeout(ctx, bus.Patience)
	defer cancel()
	disconnect, err := brokers.Connect(connecting, deployment)
	if err != nil {
		return nil, nil, err
	}
	defer disconnect()
	if !keep {
		defer remove(ctx, *deployment)
	}
	outcome, err := Run(ctx, source, config)
	if err == nil {
		err = outcome.Ledger.Err()
	}
	if err != nil {
		return nil, nil, err
	}
	topo := deployment.Regions[0]
	report := result.NewReport(topo, config.Warmup, config.Segment)
	report.Add(deployment.Policy, topo, outcome.Ledger)
	return report, outcome, nil
}

func temporaryNames(prefix schemas.Names) schemas.Names {
	const keptLength = 48 // of a prefix's 64 characters
	return prefix[:min(len(prefix), keptLength)] + schemas.Names("-replay-"+strings.ToLower(rand.Text()[:8]))
}
