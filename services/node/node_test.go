package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/schemas"
	"example.com/foresite/services/node/internal/store"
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

func TestARestartedNodeObeysAStreamThatReplacedItsOwnWithinASecond(t *testing.T) {
	r := newRig(t)
	stop := r.start("a")
	r.command(5, "h", 0, "+/a")
	r.awaitMetric(`fills_total{result="stored"} 1`)
	stop()

	check(t, r.streams.DeleteStream(t.Context(), names.Stream(schemas.Commands)))
	r.command(1, "new", 0, "-/a") // creates the stream again
	stream, err := r.streams.Stream(t.Context(), names.Stream(schemas.Commands))
	check(t, err)
	folder, state, err := store.Open(r.dirs["a"], 10)
	check(t, err)
	state.StreamCreated = stream.CachedInfo().Created.Unix() // however slow this machine is
	check(t, errors.Join(folder.SaveState(state), folder.Close()))

	r.start("a")
	await(t, "the eviction", func() bool {
		_, err := os.Stat(r.dirs["a"] + "/items/a")
		return os.IsNotExist(err)
	})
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
	// The flow of a minute that ended meanwhile was dropped too.
	dropped := 2 * (requests - r.count("start"))
	r.awaitMetric(fmt.Sprint("dropped_reports_total ", dropped), fmt.Sprint("dropped_reports_total ", dropped+1))
}

func TestEveryPartOfAnInventoryIsAValidEvent(t *testing.T) {
	var held []schemas.Holding
	for i := range 2500 {
		held = append(held, schemas.Holding{Item: fmt.Sprintf("/%04d", i), Size: 1})
	}
	for i := range 100 {
		held = append(held, schemas.Holding{Item: strings.Repeat("<", schemas.MaxItemBytes-2) + fmt.Sprintf("%02d", i), Size: 1})
	}
	var listed []schemas.Holding
	var parts []schemas.Event
	for part, err := range inventoryParts(func(yield func(schemas.Holding, error) bool) {
		for _, one := range held {
			yield(one, nil)
		}
	}, 9) {
		check(t, err)
		parts = append(parts, part)
	}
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

func (r *rig) order(epoch, after uint64, orders ...schemas.Order) {
	data, err := json.Marshal(schemas.CommandBatch{Version: 1, Region: "metro", Site: "a", Epoch: epoch, History: "h", After: after, Orders: orders})
	check(r.t, err)
	r.publish(data)
}

func (r *rig) status(path string, header ...string) int {
	request, err := http.NewRequestWithContext(r.t.Context(), http.MethodGet, r.servers["a"].URL()+path, nil)
	check(r.t, err)
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := http.DefaultClient.Do(request)
	check(r.t, err)
	check(r.t, response.Body.Close())
	return response.StatusCode
}

func TestABlockOutlastsARestartAndAPurgeIsCarriedOutOnce(t *testing.T) {
	r := newRig(t)
	stop := r.start("a")
	r.command(2, "h", 0, "+/a/1", "+/b/1")
	r.awaitMetric(`fills_total{result="stored"} 2`)
	orders := []schemas.Order{{Item: "/a", Purge: "1", Block: true}, {Item: "/b", Purge: "2"}}
	r.order(2, 2, orders...)
	r.awaitReport("lost /a/1 @2")
	r.awaitReport("lost /b/1 @2")
	r.command(2, "h", 2, "+/b/1")
	r.awaitMetric(`fills_total{result="stored"} 3`)
	stop()

	r.start("a")
	if status := r.status("/a/1"); status != http.StatusForbidden {
		t.Errorf("after a restart, what is blocked gets %d", status)
	}
	r.order(2, 3, orders...)
	r.order(1, 3, schemas.Order{Item: "/a", Lift: true}) // from a placer that has been replaced
	r.command(2, "h", 3, "-/none")
	r.awaitMetric("applied_command 4")
	if result, _ := r.get("a", "/b/1"); result != "hit" || r.status("/a/1") != http.StatusForbidden {
		t.Errorf("the new copy is a %s, or the block has gone", result)
	}
	r.order(2, 4, schemas.Order{Item: "/a/", Lift: true})
	await(t, "the block to be lifted", func() bool { return r.status("/a/1") == http.StatusOK })
}

func TestWithATokenPeersMustPresentIt(t *testing.T) {
	r := newRig(t)
	r.token = secret.New("ours")
	r.start("a")
	r.command(1, "h", 0, "+/x")
	r.awaitMetric(`fills_total{result="stored"} 1`)
	for _, path := range []string{"/_foresite/peer?item=/x", "/%5Fforesite/peer?item=/x", "/_foresite//peer?item=/x"} {
		if bare, wrong := r.status(path), r.status(path, "Authorization", "Bearer theirs"); bare != http.StatusUnauthorized || wrong != bare {
			t.Errorf("%s gets %d without a token, and %d with another", path, bare, wrong)
		}
	}
	router, err := r.conn.Subscribe(names.LookupSubject("metro"), func(m *nats.Msg) { _ = m.Respond([]byte(`{"sources":[{"path":"a>b"}]}`)) })
	check(t, err)
	defer func() { _ = router.Unsubscribe() }()
	r.start("b")
	if _, body := r.get("b", "/x"); body != "/x" || r.fetches.Load() != 1 {
		t.Errorf("a peer with the token got %q after %d fetches from the origin", body, r.fetches.Load())
	}
}

func TestANodeBeyondLoopbackWarnsUnlessItHasAToken(t *testing.T) {
	for _, c := range []struct {
		address, token string
		warns          bool
	}{{"0.0.0.0:0", "", true}, {"0.0.0.0:0", "ours", false}, {"127.0.0.1:0", "", false}} {
		var log strings.Builder
		config := newRig(t).config("a")
		config.Server.Close()
		server, err := httpserver.Listen(httpserver.Config{Address: c.address, Token: secret.New(c.token)}, zerolog.Nop())
		check(t, err)
		config.Server, config.Log = server, zerolog.New(zerolog.SyncWriter(&log))
		over, cancel := context.WithCancel(t.Context())
		cancel()
		check(t, Run(over, config))
		if strings.Contains(log.String(), "without a token") != c.warns {
			t.Errorf("on %s with the token %q: %s", c.address, c.token, &log)
		}
	}
}
