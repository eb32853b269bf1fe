package coretest

import "example.com/foresite/internal/trace/workload"

// Generate returns the synthetic requests of a workload model. A zero field, other than Seed, takes its default.
func Generate(name string, config workload.Config) (workload.Workload, error) {
	found, err := workload.Find(name)
	if err != nil {
		return workload.Workload{}, err
	}
	return found.Build(config.Or(found.Defaults))
}
