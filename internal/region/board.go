package region

import (
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// Board shows the figures of the regions that a service has. A region's worker posts them, so that a
// scrape never touches its state, and they go when the region does.
type Board struct {
	service string

	mu     sync.Mutex
	sheets map[sheetName]*Sheet
}

type sheetName struct{ region, subject string }

// Sheet is a set of figures about a region.
type Sheet struct {
	service, region string
	figures         []figure
}

type figure struct {
	name, help string
	kind       prometheus.ValueType
	value      float64
	// read, if set, gives the value at the moment of a scrape.
	read   func() float64
	labels []string
}

func newBoard(service string) *Board { return &Board{service: service, sheets: map[sheetName]*Sheet{}} }

// Post replaces a region's sheet on a subject with what fill writes.
func (b *Board) Post(region, subject string, fill func(*Sheet)) {
	sheet := &Sheet{service: b.service, region: region}
	fill(sheet)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sheets[sheetName{region, subject}] = sheet
}

// Remove takes a region's sheets down.
func (b *Board) Remove(region string, subjects ...string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, subject := range subjects {
		delete(b.sheets, sheetName{region, subject})
	}
}

// Counter adds foresite_NAME_total. Labels are pairs of a name and a value.
func (s *Sheet) Counter(name, help string, value int64, labels ...string) {
	s.figures = append(s.figures, figure{name + "_total", help, prometheus.CounterValue, float64(value), nil, labels})
}

// Gauge adds foresite_NAME.
func (s *Sheet) Gauge(name, help string, value float64, labels ...string) {
	s.figures = append(s.figures, figure{name, help, prometheus.GaugeValue, value, nil, labels})
}

// GaugeFunc is Gauge for a value that is read at each scrape, from another goroutine.
func (s *Sheet) GaugeFunc(name, help string, read func() float64) {
	s.figures = append(s.figures, figure{name: name, help: help, kind: prometheus.GaugeValue, read: read})
}

// CounterFunc is Counter for a value that is read at each scrape, from another goroutine.
func (s *Sheet) CounterFunc(name, help string, read func() float64) {
	s.figures = append(s.figures, figure{name: name + "_total", help: help, kind: prometheus.CounterValue, read: read})
}

// Epoch shows that this process owns the region.
func (s *Sheet) Epoch(lease *Lease) {
	s.Gauge("region_epoch", "The owner's epoch. Only the owner shows it.", float64(lease.Epoch))
}

// Describe names nothing, since the figures come and go.
func (b *Board) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (b *Board) Collect(out chan<- prometheus.Metric) {
	b.mu.Lock()
	sheets := slices.Collect(maps.Values(b.sheets))
	b.mu.Unlock()
	for _, sheet := range sheets {
		for _, f := range sheet.figures {
			labels := prometheus.Labels{"service": sheet.service, "region": sheet.region}
			for pair := range slices.Chunk(f.labels, 2) {
				labels[pair[0]] = pair[1]
			}
			if f.read != nil {
				f.value = f.read()
			}
			if metric, err := prometheus.NewConstMetric(prometheus.NewDesc("foresite_"+f.name, f.help, nil, labels), f.kind, f.value); err == nil {
				out <- metric
			}
		}
	}
}
