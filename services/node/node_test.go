package node

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/foresite/schemas"
)

func TestCommandsApplyOnceInOrderAndAreAcknowledged(t *testing.T) {
	r := newRig(t)
	r.start("a")
	r.command(2, "h", 0, "+/aaaa", "+/bbbb")
	r.awaitMetric(`fills_total{result="stored"} 2`)
	r.command(2, "h", 2, "-/aaaa", "+/cccc") // fits only in this order
	r.command(2, "h", 0, "+/aaaa", "+/bbbb") // a repeat
	r.command(1, "h", 4, "-/bbbb")           // from a placer that has been replaced
	r.publish([]byte("not a batch"))
	r.command(3, "h", 3, "+/cccc", "-/none") // its successor overlaps
	r.awaitReport("health @5")
	r.awaitMetric(`fills_total{result="stored"} 3`)
	for _, item := range []string{"/bbbb", "/cccc"} {
		if result, body := r.get("a", item); result != "hit" || body != item {
			t.Errorf("%s: %s %q", item, result, body)
		}
	}
	if r.fetches.Load() != 3 || r.count("lost") != 0 {
		t.Fatalf("%d fetches, and the reports %q", r.fetches.Load(), r.log())
	}
}

func TestAGapOrANewHistoryBringsAnInventory(t *testing.T) {
	r := newRig(t)
	r.start("a")
	r.command(1, "h", 0, "+/a")
	r.awaitReport("health @1")
	r.command(1, "h", 7, "+/b")
	r.awaitReport("inventory /a /b @8")
	r.command(2, "other", 3)
	r.awaitReport("inventory /a /b @3")
}

func TestWhatCannotBeStoredIsReportedLost(t *testing.T) {
	r := newRig(t)
	r.start("a", func(c *Config) { c.Inventory = 50 * time.Millisecond })
	r.command(1, "h", 0, "+/a", "+/far-too-long", "+/../a", "+/a.m3u8")
	for _, line := range []string{"lost /far-too-long @4", "lost /../a @4", "lost /a.m3u8 @4", "inventory /a @4"} {
		r.awaitReport(line)
	}
	r.awaitMetric(`fills_total{result="stored"} 1`)
	check(t, os.Remove(r.dirs["a"]+"/items/a"))
	r.awaitReport("inventory @4")

	r.shape("100")
	r.awaitMetric("capacity_bytes 100")
	r.command(1, "h", 4, "+/far-too-long")
	r.awaitReport("inventory /far-too-long @5")
}

func TestARestartKeepsTheFilesAndThePlaceInTheCommands(t *testing.T) {
	r := newRig(t)
	stop := r.start("a")
	r.command(5, "h", 0, "+/a", "+/b")
	r.awaitMetric(`fills_total{result="stored"} 2`)
	stop()
	if !slices.Contains(r.log(), "health down @2") {
		t.Fatalf("no farewell in %q", r.log())
	}
	check(t, os.Remove(r.dirs["a"]+"/items/b"))
	r.command(4, "h", 2, "-/a")
	r.command(5, "h", 2, "+/brief")
	r.command(5, "h", 3, "-/brief", "+/c")

	stop = r.start("a")
	r.awaitReport("health @5")
	r.awaitMetric(`fills_total{result="stored"} 1`)
	if result, _ := r.get("a", "/a"); result != "hit" || r.fetches.Load() != 3 || r.count("inventory /a @2") != 1 {
		t.Fatalf("%s after %d fetches, with %q", result, r.fetches.Load(), r.log())
	}
	stop()

	config := r.config("b")
	config.Dir = r.dirs["a"]
	if err := Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), `belongs to site "a"`) {
		t.Fatal(err)
	}
}

func TestAMissAsksTheRouterButDoesNotDependOnIt(t *testing.T) {
	r := newRig(t)
	r.start("a")
	r.command(1, "h", 0, "+/x")
	r.awaitMetric(`fills_total{result="stored"} 1`)
	stop := r.start("b")
	r.get("b", "/no-router")

	router, err := r.conn.Subscribe(names.LookupSubject("metro"), func(m *nats.Msg) {
		if string(m.Data) == `{"site":"b","item":"/x"}` {
			// The URL is not the topology's, and must not be used.
			answer, _ := json.Marshal(schemas.Selection{Sources: []schemas.Source{{Site: "a", Path: "a>b", URL: r.origin}}})
			_ = m.Respond(answer)
		}
	})
	check(t, err)
	defer func() { _ = router.Unsubscribe() }()
	if _, body := r.get("b", "/x"); body != "/x" || r.fetches.Load() != 2 {
		t.Fatalf("%q after %d fetches", body, r.fetches.Load())
	}
	stop()
	r.start("b", func(c *Config) { c.LookupTimeout = time.Millisecond })
	if _, body := r.get("b", "/silent-router"); body != "/silent-router" {
		t.Fatal(body)
	}
}

func TestReportsWaitForKafkaWithinTheirLimit(t *testing.T) {
	r := newRig(t)
	cutOff, mend := r.cutOff()
	r.start("a", cutOff, func(c *Config) { c.ReportBytes = 3000 })
	const requests = 40
	for i := range requests {
		r.get("a", fmt.Sprint("/", i))
	}
	mend()
	await(t, "heartbeats after the backlog", func() bool { return r.count("health") >= 3 })
	if starts := r.count("start"); starts < 3 || starts > 10 || r.count("end") != starts || r.count("start /0") != 1 {
		t.Fatalf("got %q", r.log())
	}
	r.awaitMetric(fmt.Sprint("dropped_reports_total ", 2*(requests-r.count("start"))))
}

func TestEveryPartOfAnInventoryIsAValidEvent(t *testing.T) {
	var held []schemas.Holding
	for i := range 2500 {
		held = append(held, schemas.Holding{Item: fmt.Sprint("/", i), Size: 1})
	}
	for range 100 {
		held = append(held, schemas.Holding{Item: strings.Repeat("<", schemas.MaxItemBytes), Size: 1})
	}
	var listed []schemas.Holding
	parts := inventoryParts(held, 9)
	for i, part := range parts {
		data, err := json.Marshal(part)
		check(t, err)
		check(t, new(schemas.Event).Parse(data))
		listed = append(listed, part.Items...)
		if part.Part != int64(i) || part.More != (i < len(parts)-1) {
			t.Fatalf("part %d is %d, with more %t", i, part.Part, part.More)
		}
	}
	if !slices.Equal(listed, held) {
		t.Fatalf("listed %d of %d", len(listed), len(held))
	}
}
