package heappace

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func TestGarbageIsTheLimitBetweenATenthOfTheHeapAndAllOfIt(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 50: 100, 200: 50, 500: 20, 5000: 10} {
		if got := percent(100, live); got != want {
			t.Errorf("with %d live, got %d%%, want %d%%", live, got, want)
		}
	}
}

// awaitPercent ends by the test's own timeout if the pace never comes.
func awaitPercent(want uint64) {
	for sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}; ; runtime.GC() {
		metrics.Read(sample)
		if sample[0].Value.Uint64() == want {
			return
		}
	}
}

func TestThePaceFollowsTheHeapUntilItIsStopped(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	stop := Limit(1)
	awaitPercent(leastPercent)
	stop()
	awaitPercent(mostPercent)
}
