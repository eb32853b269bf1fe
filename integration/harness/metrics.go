//go:build integration || bench

package harness

import (
	"slices"
	"strings"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// Sample is a series of a Prometheus page. A histogram's value is zero.
type Sample struct {
	Name   string
	Labels map[string]string
	Value  float64
}

// Samples is a Prometheus page, or a part of one.
type Samples []Sample

// Scrape reads the metrics of the process that serves a URL.
func Scrape(url string) (Samples, error) {
	page, err := Get(url + "/metrics")
	if err != nil {
		return nil, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(page))
	var samples Samples
	for name, family := range families {
		for _, metric := range family.GetMetric() {
			sample := Sample{name, map[string]string{}, metric.GetCounter().GetValue() + metric.GetGauge().GetValue()}
			for _, label := range metric.GetLabel() {
				sample.Labels[label.GetName()] = label.GetValue()
			}
			samples = append(samples, sample)
		}
	}
	return samples, err
}

// Select keeps the series of a name that have the labels, given as pairs of a name and a value.
func (s Samples) Select(name string, labels ...string) Samples {
	return slices.DeleteFunc(slices.Clone(s), func(sample Sample) bool {
		for pair := range slices.Chunk(labels, 2) {
			if sample.Labels[pair[0]] != pair[1] {
				return true
			}
		}
		return sample.Name != name
	})
}

// Sum adds up what Select keeps.
func (s Samples) Sum(name string, labels ...string) (sum float64) {
	for _, sample := range s.Select(name, labels...) {
		sum += sample.Value
	}
	return sum
}
