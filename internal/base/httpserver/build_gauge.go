package httpserver

import (
	"github.com/prometheus/client_golang/prometheus"

	"example.com/foresite/internal/base/buildinfo"
)

func buildGauge() prometheus.Gauge {
	build := buildinfo.Read()
	gauge := prometheus.NewGauge(prometheus.GaugeOpts{
		Name:        "foresite_build_info",
		Help:        "Always 1. Its labels say which build this process runs.",
		ConstLabels: prometheus.Labels{"version": build.Version, "commit": build.Commit, "goversion": build.Go},
	})
	gauge.Set(1)
	return gauge
}
