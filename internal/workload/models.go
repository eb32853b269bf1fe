package workload

import (
	"fmt"
	"strings"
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
		{"cable", "cable VoD: a library, releases, evening peaks, short sessions", cableDefaults(), cable},
		{"catchup", "catch-up TV: episodes that fade, in 8 clusters", Config{Days: 28, Sites: 4, Items: 10400, PerDay: 6000}, catchUp},
		{"zipf", "popularity that never changes", shape, stationary},
		{"bursts", "any title may be in demand for some minutes", shape, bursts},
		{"flash", "crowds rush to a group of new titles for some hours", shape, flashCrowds},
		{"shift", "all tastes change at once, halfway through", shape, tasteShift},
		{"gaps", "whole days are missing from the log", shape, gaps},
		{"scans", "a crawler reads through the catalog twice a day", shape, scans},
		{"loops", "each site cycles through a long playlist", shape, loops},
		{"fleeting", "every title is new, and forgotten within a day or two", shape, fleeting},
		{"mixed", "sizes from megabytes to tens of gigabytes, watched in part", Config{Days: 14, Sites: 4, Items: 10000, PerDay: 15000}, mixedSizes},
		{"ugc", "user-generated video: a vast tail, quick repeats, a day missing", Config{Days: 14, Sites: 4, Items: 1_000_000, PerDay: 16000}, userGenerated},
	}
}

// Generate builds the model with a name. Its errors are all faults of the name or the config.
func Generate(name string, config Config) (Workload, error) {
	var names []string
	for _, model := range Models() {
		if model.Name == name {
			config = config.or(model.Defaults)
			if err := config.check(); err != nil {
				return Workload{}, err
			}
			return model.build(config), nil
		}
		names = append(names, model.Name)
	}
	return Workload{}, fmt.Errorf("unknown model %q: use one of %s", name, strings.Join(names, ", "))
}
