package policy_test

import (
	"math"
	"testing"

	"example.com/foresite/internal/core/forecast"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/core/topology"
)

// linkRows plays two days of flows on a ring, and returns the second day's rows for a link by the hour.
func linkRows(topo *topology.Topology, link topology.LinkID, load func(link topology.LinkID, hour int64) int64) (rows [24]model.Penalty) {
	const midnight = firstTime / 86400 * forecast.Day
	forecaster := must(policy.Parse("auto")).NewForecaster(topo, forecast.Options{})
	defer forecaster.Release()
	for minute := range int64(2 * forecast.Day) {
		var out model.Penalties
		hour := minute / 60 % 24
		forecaster.Observe(&model.Event{Kind: model.Tick, Time: (midnight + minute) * 60}, &out)
		for id := range topology.LinkID(len(topo.Links)) {
			flow := &model.Detail{Link: id, Minute: midnight + minute, Flows: 1}
			forecaster.Observe(&model.Event{Kind: model.Flow, Bytes: load(id, hour), Detail: flow}, &out)
		}
		for _, row := range out.Rows {
			if row.Link == link && minute%60 == 0 {
				rows[hour] = row
			}
		}
	}
	return rows
}

func near(got float32, want float64) bool { return math.Abs(float64(got)-want) <= 0.01*want }

// A Mbit/s for 30 days is 0.324 TB, so an even load pays 1 for a TB. Here the evening's six hours carry five times
// as much as the others, which makes the peak 2.5 times the mean. One direction has twice the other's load, and so
// four fifths of the price.
func TestAPeakPriceFallsOnTheBusyHoursAndTheBusierDirection(t *testing.T) {
	topo := prices{Peak: 0.324}.On(t, ring(1))
	load := func(link topology.LinkID, hour int64) int64 {
		bytes := int64(2-link%2) * 1000
		if hour >= 18 {
			bytes *= 5
		}
		return bytes
	}
	busier, quieter := linkRows(topo, 0, load), linkRows(topo, 1, load)
	if !near(busier[20].Value, 2) || !near(quieter[20].Value, 0.5) || !near(busier[6].Value, 0.04) {
		t.Errorf("a TB costs %v in the evening, %v the other way and %v in the morning", busier[20].Value, quieter[20].Value, busier[6].Value)
	}
	// Copies are valued alike at all hours. Prefetching may fill the link to 70% of its 10,000, in the morning only.
	if morning, evening := busier[6].Terms, busier[20].Terms; !near(morning[0], 2) || !near(morning[1], 5000) || evening[1] != 0 {
		t.Errorf("the terms are %v in the morning and %v in the evening", morning, evening)
	}
}

// The links carry 7.5 MB a minute. A full one costs one more link, whatever the origin's price, and an overloaded one four more.
// Where links are free, a thousandth of the origin's price stands for one.
func TestALinkIsDearerInTheHoursInWhichItIsFull(t *testing.T) {
	for _, c := range []struct {
		prices prices
		load   int64
		want   float64
	}{
		{prices{Origin: 10, Link: 1}, 7_500_000, 2},
		{prices{Origin: 100, Link: 1}, 7_500_000, 2},
		{prices{Origin: 10, Link: 1}, 30_000_000, 5},
		{prices{Origin: 10}, 7_500_000, 0.01},
	} {
		rows := linkRows(c.prices.On(t, ring(1)), 0, func(link topology.LinkID, hour int64) int64 {
			if link == 0 && hour >= 12 && hour < 16 {
				return c.load
			}
			return 1_000_000
		})
		if !near(rows[6].Value, c.prices.Link) || !near(rows[13].Value, c.want) || !near(rows[22].Value, c.prices.Link) {
			t.Errorf("%+v: a TB costs %v before, %v when it is full and %v after", c, rows[6].Value, rows[13].Value, rows[22].Value)
		}
	}
}
