package backtest

import (
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/trace/workload/demand"
)

// ParsePolicy is policy.Parse for every policy, those that read a file included.
func ParsePolicy(text string) (policy.Spec, error) { return policy.ParseWithRates(text, loadRates) }

func loadRates(path string) (policy.Rates, error) {
	file, err := demand.Load(path)
	if err != nil {
		return policy.Rates{}, err
	}
	rates := policy.Rates{Sites: file.Sites, Titles: make(map[string]policy.Trend, len(file.Titles))}
	for name, title := range file.Titles {
		rates.Titles[name] = func(site int, time int64) float64 { return file.Trend(title, site, time) }
	}
	return rates, nil
}
