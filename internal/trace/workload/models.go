package workload

import (
	"cmp"
	"fmt"
	"strings"

	"example.com/foresite/internal/trace/workload/demand"
)

// Model is a named kind of workload.
type Model struct {
	Name, About string
	Defaults    Config
	build       func(Config) Workload
}

// Models lists every model: the two after published measurements, then the stress shapes.
func Models() []Model {
	shape := Config{Days: 14, Sites: 4, Items: 20000, PerDay: 15000}
	return []Model{
		{"cable", "cable VoD: a library, releases, peaks", cableDefaults(), cable},
		{"catchup", "catch-up TV: clusters of episodes", Config{Days: 28, Sites: 4, Items: 10400, PerDay: 6000, Clusters: demand.DefaultClustering}, catchUp},
		{"zipf", "popularity that never changes", shape, stationary},
		{"bursts", "any title may be hot for minutes", shape, bursts},
		{"flash", "crowds rush to new titles for hours", shape, flashCrowds},
		{"shift", "all tastes change halfway through", shape, tasteShift},
		{"gaps", "whole days are missing from the log", shape, gaps},
		{"scans", "a crawler comes twice a day", shape, scans},
		{"loops", "each site cycles through a playlist", shape, loops},
		{"fleeting", "every title is soon forgotten", shape, fleeting},
		{"mixed", "all sizes, watched in part", Config{Days: 14, Sites: 4, Items: 10000, PerDay: 15000}, mixedSizes},
		{"ugc", "a vast tail and quick repeats", Config{Days: 14, Sites: 4, Items: 1_000_000, PerDay: 16000}, userGenerated},
	}
}

// Find looks a model up by name.
func Find(name string) (Model, error) {
	var names []string
	for _, model := range Models() {
		if model.Name == name {
			return model, nil
		}
		names = append(names, model.Name)
	}
	return Model{}, fmt.Errorf("unknown model %q: use one of %s", name, strings.Join(names, ", "))
}

// Build takes every field of the config as it is. Its errors are all faults of the config.
func (m Model) Build(config Config) (Workload, error) {
	if err := cmp.Or(config.check(), m.checkClusters(config.Clusters)); err != nil {
		return Workload{}, err
	}
	return m.build(config), nil
}

func (m Model) checkClusters(clusters demand.Clustering) error {
	switch {
	case m.Defaults.Clusters != 0:
		return clusters.Check()
	case clusters != 0:
		return fmt.Errorf("the model %s has no clusters: they go with catchup", m.Name)
	}
	return nil
}
