package workload

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload/demand"
)

func TestCatchUpDrawsFromTheClustersOfTableI(t *testing.T) {
	for _, clusters := range []demand.Clustering{1, 2, 8, 10} {
		checkClusters(t, clusters)
	}
}

func checkClusters(t *testing.T, clusters demand.Clustering) {
	t.Helper()
	const titles = 60000
	_, rates := generate(t, "catchup", Config{Seed: 1, Days: 1, Items: titles, PerDay: 1, Clusters: clusters})
	type sums struct{ n, rho, tau, belowMean float64 }
	table, byName := clusters.Published(), map[string]*sums{}
	for _, c := range table {
		byName[c.Name] = new(sums)
	}
	for _, title := range rates.Titles {
		curve, s := title.Spells[0].Curve, byName[title.Category]
		mean := table[slices.IndexFunc(table, func(c demand.Cluster) bool { return c.Name == title.Category })].Mean
		s.n, s.rho, s.tau = s.n+1, s.rho+curve.Rho, s.tau+curve.Tau
		if curve.Tau < mean.Tau {
			s.belowMean++
		}
		if curve.Alpha != mean.Alpha {
			t.Fatalf("%s has %+v", title.Category, curve)
		}
	}
	first := byName[table[0].Name]
	audience := first.rho / first.n / table[0].Mean.Rho
	for _, c := range table {
		s := byName[c.Name]
		within(t, c.Name+": share over the table's", s.n/titles/c.Share, 0.87, 1.13)
		within(t, c.Name+": rho over the table's", s.rho/s.n/audience/c.Mean.Rho, 0.9, 1.1)
		within(t, c.Name+": tau over the table's", s.tau/s.n/c.Mean.Tau, 0.9, 1.1)
		within(t, c.Name+": taus below the mean", s.belowMean/s.n, 0.58, 0.68) // 1 − 1/e
	}
}

func TestCableHasPeaksAndShortSessions(t *testing.T) {
	requests, _ := generate(t, "cable", Config{Seed: 1})
	all := float64(len(requests))
	inHour := func(h int64) float64 {
		return count(requests, func(r trace.Request) bool { return r.Time%day/hour == h })
	}
	within(t, "21:00 over 04:00", inHour(21)/inHour(4), 5, 15)
	within(t, "the weekend's share", count(requests, func(r trace.Request) bool { return (r.Time-DefaultStart)/day%7 >= 5 })/all, 0.3, 0.4)
	within(t, "the share in HD", count(requests, func(r trace.Request) bool { return r.Bitrate == highBitrate })/all, 0.06, 0.18)
	// Allen and others saw half of a film's sessions end within 8 minutes.
	films := slices.DeleteFunc(requests, func(r trace.Request) bool { return r.Category != "film" })
	within(t, "films left within 8 minutes", count(films, func(r trace.Request) bool { return r.Duration < 8*minute })/float64(len(films)), 0.45, 0.65)
}

func tallyItems(requests []trace.Request) map[string]int {
	counts := map[string]int{}
	for _, r := range requests {
		counts[r.Item]++
	}
	return counts
}

// carryOver is the share of the second half's requests that go to the first half's top 50 titles,
// over that share in the first half.
func carryOver(requests []trace.Request) float64 {
	middle := slices.IndexFunc(requests, func(r trace.Request) bool { return r.Time >= DefaultStart+7*day })
	before, after := tallyItems(requests[:middle]), tallyItems(requests[middle:])
	ranked := slices.Sorted(maps.Keys(before))
	slices.SortStableFunc(ranked, func(a, b string) int { return before[b] - before[a] })
	var then, now float64
	for _, item := range ranked[:50] {
		then, now = then+float64(before[item]), now+float64(after[item])
	}
	return now / float64(len(requests)-middle) / (then / float64(middle))
}

// quickRepeats is the share of requests whose title was last asked for within five minutes.
func quickRepeats(requests []trace.Request) float64 {
	last := map[string]int64{}
	return count(requests, func(r trace.Request) bool {
		gap := r.Time - last[r.Item]
		last[r.Item] = r.Time
		return gap <= 5*minute
	}) / float64(len(requests))
}

func busiestHourOverMean(requests []trace.Request) float64 {
	var hours [14 * 24]float64
	for _, r := range requests {
		hours[(r.Time-DefaultStart)/hour]++
	}
	return slices.Max(hours[:]) * float64(len(hours)) / float64(len(requests))
}

func robots(requests []trace.Request) float64 {
	return count(requests, func(r trace.Request) bool { return strings.HasPrefix(r.User, "robot") }) / float64(len(requests))
}

func TestEachShapeHasItsDifficulty(t *testing.T) {
	for _, c := range []struct {
		model     string
		trait     func([]trace.Request) float64
		low, high float64
	}{
		{"zipf", carryOver, 0.9, 1.05},
		{"zipf", quickRepeats, 0, 0.03},
		{"zipf", busiestHourOverMean, 1, 1.5},
		{"shift", carryOver, 0, 0.15},
		{"fleeting", carryOver, 0, 0.15},
		{"bursts", quickRepeats, 0.2, 0.45},
		{"ugc", quickRepeats, 0.1, 0.25},
		{"flash", busiestHourOverMean, 4, 20},
		{"scans", busiestHourOverMean, 3.5, 6},
		{"scans", robots, 0.28, 0.32},
		{"loops", robots, 0.5, 0.5},
	} {
		requests, _ := generate(t, c.model, Config{Seed: 1, Items: 5000, PerDay: 2000})
		within(t, c.model+"'s trait", c.trait(requests), c.low, c.high)
	}
}

func TestALoopRepeatsItsPlaylistInOrder(t *testing.T) {
	requests, _ := generate(t, "loops", Config{Seed: 1, Days: 1, Items: 80, PerDay: 1000})
	played := slices.DeleteFunc(requests, func(r trace.Request) bool { return r.User != "robot-v2" })
	if len(tallyItems(played)) != 10 {
		t.Fatalf("the playlist is %v", tallyItems(played))
	}
	for i, r := range played[10:] {
		if r.Item != played[i].Item {
			t.Fatalf("play %d is %s, want %s", i+10, r.Item, played[i].Item)
		}
	}
}
