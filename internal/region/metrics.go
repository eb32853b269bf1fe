package region

import (
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// Metrics shows the metrics of the regions that a service has. A region's worker replaces them, so that a
// scrape never touches its state, and they go when the region does.
type Metrics struct {
	service string

	mu   sync.Mutex
	sets map[setName]*MetricSet
}

type setName struct{ region, subject string }

// MetricSet is some metrics of a region.
type MetricSet struct {
	service, region string
	metrics         []metric
}

type metric struct {
	name, help string
	kind       prometheus.ValueType
	value      float64
	// read, if set, gives the value at the moment of a scrape.
	read   func() float64
	labels []string
}

func newMetrics(service string) *Metrics {
	return &Metrics{service: service, sets: map[setName]*MetricSet{}}
}

// Replace makes what fill writes a region's metrics on a subject.
func (m *Metrics) Replace(region, subject string, fill func(*MetricSet)) {
	set := &MetricSet{service: m.service, region: region}
	fill(set)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sets[setName{region, subject}] = set
}

// Remove drops a region's metrics on some subjects.
func (m *Metrics) Remove(region string, subjects ...string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, subject := range subjects {
		delete(m.sets, setName{region, subject})
	}
}

// Counter adds foresite_NAME_total. Labels are pairs of a name and a value.
func (s *MetricSet) Counter(name, help string, value int64, labels ...string) {
	s.metrics = append(s.metrics, metric{name + "_total", help, prometheus.CounterValue, float64(value), nil, labels})
}

// Gauge adds foresite_NAME.
func (s *MetricSet) Gauge(name, help string, value float64, labels ...string) {
	s.metrics = append(s.metrics, metric{name, help, prometheus.GaugeValue, value, nil, labels})
}

// GaugeFunc is Gauge for a value that is read at each scrape, from another goroutine.
func (s *MetricSet) GaugeFunc(name, help string, read func() float64) {
	s.metrics = append(s.metrics, metric{name: name, help: help, kind: prometheus.GaugeValue, read: read})
}

// CounterFunc is Counter for a value that is read at each scrape, from another goroutine.
func (s *MetricSet) CounterFunc(name, help string, read func() float64, labels ...string) {
	s.metrics = append(s.metrics, metric{name: name + "_total", help: help, kind: prometheus.CounterValue, read: read, labels: labels})
}

// Epoch shows that this process owns the region.
func (s *MetricSet) Epoch(lease *Lease) {
	s.Gauge("region_epoch", "The owner's epoch. Only the owner shows it.", float64(lease.Epoch))
}

// Describe names nothing, since the metrics come and go.
func (m *Metrics) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Metrics) Collect(out chan<- prometheus.Metric) {
	m.mu.Lock()
	sets := slices.Collect(maps.Values(m.sets))
	m.mu.Unlock()
	for _, set := range sets {
		for _, f := range set.metrics {
			labels := prometheus.Labels{"service": set.service, "region": set.region}
			for pair := range slices.Chunk(f.labels, 2) {
				labels[pair[0]] = pair[1]
			}
			if f.read != nil {
				f.value = f.read()
			}
			if built, err := prometheus.NewConstMetric(prometheus.NewDesc("foresite_"+f.name, f.help, nil, labels), f.kind, f.value); err == nil {
				out <- built
			}
		}
	}
}
