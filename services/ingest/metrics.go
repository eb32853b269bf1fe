package ingest

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// maxRegionLabels keeps senders from growing the metrics without bound. Further regions share "".
const maxRegionLabels = 2000

type metrics struct {
	events, requests         *prometheus.CounterVec
	bytes, invalid, failures prometheus.Counter
	queued                   prometheus.Gauge
	writes                   prometheus.Histogram

	mutex    sync.Mutex
	labelled map[string]bool
}

func newMetrics(registry prometheus.Registerer, queueBytes int64) *metrics {
	with := promauto.With(registry)
	describe := func(name, help string) prometheus.Opts {
		return prometheus.Opts{Namespace: "foresite", Subsystem: "ingest", Name: name, Help: help}
	}
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts(describe(name, help)) }
	with.NewGauge(prometheus.GaugeOpts(describe("queue_limit_bytes", "The size of the queue."))).Set(float64(queueBytes))
	return &metrics{
		events:   with.NewCounterVec(counter("events_total", "Events that Kafka acknowledged."), []string{"region"}),
		requests: with.NewCounterVec(counter("requests_total", "Answers to posted events."), []string{"code"}),
		bytes:    with.NewCounter(counter("bytes_total", "Bytes of the events that Kafka acknowledged.")),
		invalid:  with.NewCounter(counter("invalid_events_total", "Events refused as invalid.")),
		failures: with.NewCounter(counter("write_failures_total", "Writes that Kafka refused.")),
		queued:   with.NewGauge(prometheus.GaugeOpts(describe("queue_bytes", "Memory of the events that wait for Kafka."))),
		writes: with.NewHistogram(prometheus.HistogramOpts{
			Name: "foresite_ingest_write_seconds", Help: "Time until Kafka acknowledges a write.", Buckets: prometheus.ExponentialBuckets(0.001, 4, 8),
		}),
		labelled: map[string]bool{},
	}
}

func (m *metrics) wrote(jobs []*job, took time.Duration, err error) {
	if err != nil {
		m.failures.Inc()
		return
	}
	m.writes.Observe(took.Seconds())
	for _, j := range jobs {
		size := 0
		for i := range j.records {
			size += len(j.records[i].Value)
		}
		m.bytes.Add(float64(size))
		m.events.WithLabelValues(m.label(j.region)).Add(float64(len(j.records)))
	}
}

func (m *metrics) label(region string) string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if !m.labelled[region] && len(m.labelled) >= maxRegionLabels {
		return ""
	}
	m.labelled[region] = true
	return region
}
