package workload

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

func generate(t rapid.TB, model string, config Config) ([]trace.Request, *demand.Rates) {
	t.Helper()
	w, err := buildNamed(model, config)
	if err != nil {
		t.Fatal(err)
	}
	requests, err := trace.ReadAll(w)
	if err != nil {
		t.Fatal(err)
	}
	return requests, w.Rates
}

func count(requests []trace.Request, match func(trace.Request) bool) (n float64) {
	for _, r := range requests {
		if match(r) {
			n++
		}
	}
	return n
}

func within(t *testing.T, what string, got, low, high float64) {
	t.Helper()
	if !(got >= low && got <= high) {
		t.Errorf("%s is %.4g, want %v to %v", what, got, low, high)
	}
}

func TestTheSeedDecidesTheTrace(t *testing.T) {
	for _, model := range Models() {
		config := Config{Seed: 7, Days: 5, Items: 500, PerDay: 2000}
		first, _ := generate(t, model.Name, config)
		again, _ := generate(t, model.Name, config)
		config.Seed++
		other, _ := generate(t, model.Name, config)
		if !slices.Equal(first, again) || slices.Equal(first, other) {
			t.Errorf("%s: one seed must give one trace, and another seed another", model.Name)
		}
	}
}

func TestAnySettingsGiveACanonicalTrace(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		model := rapid.SampledFrom(Models()).Draw(t, "model")
		config := Config{
			Seed: rapid.Uint64().Draw(t, "seed"), Start: rapid.Int64Range(1, maxStart).Draw(t, "start"),
			Days: rapid.IntRange(1, 9).Draw(t, "days"), Sites: rapid.IntRange(1, 7).Draw(t, "sites"),
			Items: rapid.IntRange(1, 300).Draw(t, "items"), PerDay: rapid.IntRange(1, 2000).Draw(t, "per day"),
			Users: rapid.IntRange(1, 50).Draw(t, "users"),
		}
		requests, rates := generate(t, model.Name, config)
		sizes, sites, now := map[string]int64{}, config.siteNames(), config.Start
		for _, r := range requests {
			size, seen := sizes[r.Item]
			if r.Time < now || r.Time >= config.end() || r.Item == "" || !slices.Contains(sites, r.Site) ||
				r.Size < 1 || (seen && size != r.Size) || r.Bitrate*r.Duration/8 > r.Size || (r.Bitrate > 0) != (r.Duration > 0) {
				t.Fatalf("after %d comes %+v", now, r)
			}
			sizes[r.Item], now = r.Size, r.Time
		}
		if len(sizes) > config.Items {
			t.Fatalf("%d titles were requested", len(sizes))
		}
		if rates != nil {
			var file bytes.Buffer
			if err := rates.Write(&file); err != nil {
				t.Fatal(err)
			}
			if _, err := demand.Read(&file); err != nil {
				t.Fatalf("its rates cannot be read back: %v", err)
			}
		}
	})
}

func TestEachModelMakesTheRequestsAskedFor(t *testing.T) {
	for _, model := range Models() {
		requests, _ := generate(t, model.Name, Config{Seed: 1, Items: 3000, PerDay: 2000})
		days := map[int64]bool{}
		for _, r := range requests {
			days[r.Time/day] = true
		}
		within(t, model.Name+"'s requests a day", float64(len(requests))/float64(len(days)), 1880, 2120)
		if missing := map[string]int{"gaps": 3, "ugc": 1}[model.Name]; len(days) != model.Defaults.Days-missing {
			t.Errorf("%s has requests on %d days", model.Name, len(days))
		}
	}
}

// Counts by title, site and six hours must be Poisson around the rates: their mean squared
// standard score is then 1.
func TestRequestsFollowTheTrueRates(t *testing.T) {
	const slot, sample = 6 * hour, 2 * minute
	type cell struct {
		item, site string
		slot       int64
	}
	for _, model := range []string{"cable", "catchup", "flash", "shift", "fleeting", "mixed"} {
		config := Config{Seed: 1, Start: DefaultStart + 4*day, Days: 4, Sites: 2, Items: 100, PerDay: 10000}
		requests, rates := generate(t, model, config)
		counts := map[cell]float64{}
		for _, r := range requests {
			counts[cell{r.Item, r.Site, r.Time / slot}]++
		}
		var squares, cells float64
		for item, title := range rates.Titles {
			for site, name := range rates.Sites {
				for from := config.Start; from < config.end(); from += slot {
					expected := 0.0
					for time := from + sample/2; time < from+slot; time += sample {
						expected += rateOf(rates, title, site, time) * sample / day
					}
					if expected > 2 {
						off := counts[cell{item, name, from / slot}] - expected
						squares += off * off / expected
						cells++
					}
				}
			}
		}
		within(t, model+"'s mean squared score", squares/cells, 0.85, 1.15)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, config := range map[string]Config{
		"days must be from 1 to 3660, not -1": {Days: -1},
		"sites must":                          {Sites: maxSites + 1},
		"items must":                          {Items: math.MaxInt},
		"items × sites must":                  {Items: maxItems, Sites: maxSites},
		"per-day must":                        {PerDay: math.MaxInt},
		"users must":                          {Users: -1},
		"start must":                          {Start: -1},
	} {
		if _, err := buildNamed("cable", config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: the error is %v, want %q", config, err, want)
		}
	}
	if _, err := buildNamed("radio", Config{}); err == nil || !strings.Contains(err.Error(), "cable, catchup") {
		t.Errorf("the error %v does not list the models", err)
	}
}

// rateOf is a title's trend times its rhythm.
func rateOf(rates *demand.Rates, title *demand.Title, site int, time int64) float64 {
	if title == nil {
		return 0
	}
	return rates.Trend(title, site, time) * rates.Rhythms[title.Category].At(time)
}

// buildNamed builds the model with a name. A zero field, other than Seed, takes its default.
func buildNamed(name string, config Config) (Workload, error) {
	model, err := Find(name)
	if err != nil {
		return Workload{}, err
	}
	return model.Build(config.Or(model.Defaults))
}
