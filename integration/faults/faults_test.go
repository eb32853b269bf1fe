//go:build integration

// Package faults_test runs the services as separate processes on three Kafka brokers and three NATS servers, and
// breaks them in mid-stream. All requests are synthetic.
package faults_test

import (
	"testing"

	"golang.org/x/sync/errgroup"

	"example.com/foresite/integration/harness"
)

// brokers are shared by all scenarios, each of which has a prefix of its own.
type brokers struct {
	kafka *harness.KafkaCluster
	nats  *harness.NATS
}

// scenariosAtOnce is above the number of cores, since a scenario mostly waits for a timeout.
const scenariosAtOnce = 4

func startBrokers(t *testing.T) brokers {
	harness.Foresite(t)
	return brokers{harness.StartKafkaCluster(t, 3), harness.StartNATS(t, 3)}
}

func TestFaults(t *testing.T) {
	b := startBrokers(t)

	var together errgroup.Group
	together.SetLimit(scenariosAtOnce)
	for _, scenario := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"FiftyRegions", b.fiftyRegions},
		{"DamagedCheckpoints", b.damagedCheckpoints},
		{"StaleOwner", b.staleOwner},
		{"TopologyChange", b.topologyChange},
		{"IrregularEvents", b.irregularEvents},
		{"SlowConsumer", b.slowConsumer},
		{"IngestWithoutKafka", b.ingestWithoutKafka},
		{"Drain", b.drain},
		{"Shadow", b.shadow},
		{"LostStreams", b.lostStreams},
		{"LostDelivery", b.lostDelivery},
		{"TrimmedLog", b.trimmedLog},
		{"TopicMadeAgain", b.topicMadeAgain},
		{"GrownTopic", b.grownTopic},
		{"GrownBeforeTheUpgrade", b.grownBeforeTheUpgrade},
		{"LateHistory", b.lateHistory},
		{"OpenTransaction", b.openTransaction},
		{"LostPenalties", b.lostPenalties},
		{"OversizedBatch", b.oversizedBatch},
		{"SmallForecastTopic", b.smallForecastTopic},
		{"StrictNATS", b.strictNATS},
		{"WeakStores", b.weakStores},
		{"NodeWithoutStreams", b.nodeWithoutStreams},
	} {
		together.Go(func() error {
			t.Run(scenario.name, scenario.run)
			return nil
		})
	}
	_ = together.Wait() // t has the failures

	// The first is against the clock, and the rest stop brokers.
	t.Run("Standby", b.standby)
	t.Run("HungBroker", b.hungBroker)
	t.Run("TruncatedLog", b.truncatedLog)
	t.Run("SeededFaults", b.seededFaults)
}
