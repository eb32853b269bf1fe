package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/internal/region/status"
	"example.com/foresite/internal/testkit/browsertest"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
)

// awaitStatus returns the output once it has every wanted text, with any run of spaces as one.
func (o operated) awaitStatus(wanted ...string) string {
	o.t.Helper()
	deadline, poll := time.After(time.Minute), time.Tick(50*time.Millisecond)
	for {
		_, out, errs := pipeThrough(o.t, "", "status --kafka "+o.kafka+" --nats "+o.nats)
		plain := strings.Join(strings.Fields(out), " ")
		missing := slices.IndexFunc(wanted, func(want string) bool { return !strings.Contains(plain, want) })
		if missing < 0 {
			return out
		}
		select {
		case <-poll:
		case <-deadline:
			o.t.Fatalf("the status lacks %q:\n%s%s", wanted[missing], out, errs)
		}
	}
}

func TestStatusListsTheOwnersSitesAndOrders(t *testing.T) {
	up := startOperated(t)
	up.awaitStatus(`Region "north": healthy`, "a in service", "No pin, withdrawal or announcement")
	up.call("POST", "/v1/events", `{"site":"a","item":"/film.mp4","size":100}`+"\n"+`{"kind":"pin","item":"\u001b[2J\tx"}`)
	up.order("pin /film.mp4 --site a", exitDone, "applied")
	up.order("withdraw /flim.mp4 --block", exitDone, "applied")
	up.order("announce /next.mp4 --requests 5000 --release 2099-01-01T20:00:00Z", exitDone, "applied")
	up.order("drain b", exitDone, "applied")
	up.call("POST", "/v1/events", `{"kind":"health","site":"a","down":true}`)
	out := up.awaitStatus("a down 1 100 B 1.00 KB", "b drained", "/film.mp4 a", "1 copy, 100 B", "/flim.mp4 blocked", "matches nothing known",
		`"\x1b[2J\tx" every site`, "/next.mp4 5,000 2099-01-01 20:00 UTC", "1 request, 0.0% hits", "Saving over LRU", fmt.Sprintf("/%d", os.Getpid()))
	coretest.Equal(t, strings.ContainsAny(out, "\x1b\t"), false)

	var report status.Report
	coretest.Must(t, json.Unmarshal([]byte(outputOf(t, "", "status --json --region north --kafka "+up.kafka+" --nats "+up.nats)), &report))
	coretest.Equal(t, report.Regions[0].State.LastDay.Spans[0].Requests, 1)
	up.await("/v1/status", `"down":false,"drained":true`)
	up.order("status --region south", exitFailed, `has claimed a region "south"`)
}

func TestAnOrderThatMatchesNothingSaysSo(t *testing.T) {
	const nothing = "matches nothing known"
	up := startOperated(t)
	says := func(line, text string, want bool) {
		t.Helper()
		if out := outputOf(t, "", line, "--topology", up.topology, "--kafka", up.kafka, "--nats", up.nats); strings.Contains(out, text) != want {
			t.Errorf("%s: that it says %q is not %v: %s", line, text, want, out)
		}
	}
	up.call("POST", "/v1/events", `{"site":"a","item":"/vod/heat/1.ts","size":5000}`) // too large to be held
	for _, command := range []string{"pin", "withdraw", "withdraw --block", "purge"} {
		says(command+" /vod/haet", nothing, true)
		says(command+" /vod/heat", nothing, false)
	}
	says("pin /film.mp4", nothing, false) // the origin has it
	says("announce /next.mp4 --requests 5", nothing, false)
	says("pin /film.mp4 --site a --undo", "lifted without --site", true)
	for _, line := range []string{"pin /vod/haet/", "withdraw /vod/haet", "announce /next.mp4"} {
		says(line+" --undo", "Nothing was lifted", false)
		says(line+" --undo", "Nothing was lifted", true)
	}
}

func TestStatusCreatesNothingAndSaysWhatIsMissing(t *testing.T) {
	_, kafka := bustest.Kafka(t)
	conn, _ := bustest.NATS(t)
	empty := operated{daemon: &daemon{t: t, kafka: kafka.Config.Brokers[0], nats: conn.ConnectedAddr()}}
	empty.order("status", exitFailed, "none has run, or --prefix or --nats is wrong")
	js, err := natsjs.New(conn)
	coretest.Must(t, err)
	account, err := js.AccountInfo(t.Context())
	coretest.Must(t, err)
	coretest.Equal(t, account.Streams, 0)

	leases, err := js.CreateKeyValue(t.Context(), natsjs.KeyValueConfig{Bucket: "foresite_leases"})
	coretest.Must(t, err)
	_, err = leases.PutString(t.Context(), "placer.0", `{"epoch":1,"log":"c/foresite.events/i/0","owner":"h/1","released":true,"regions":[{"region":"n"}]}`)
	coretest.Must(t, err)
	kafka.Close()
	code, out, errs := pipeThrough(t, "", "status --kafka "+empty.kafka+" --nats "+empty.nats)
	if code != exitFailed || !strings.Contains(out, "h/1 stopped") || !strings.Contains(errs, "lacks what Kafka knows") {
		t.Errorf("without Kafka: status %d with %q and %q", code, out, errs)
	}
}

func TestTheLivePageShowsTheLastDayAndTheOrdersInChromium(t *testing.T) {
	const title = `<img src=x onerror=alert(1)>`
	up, tab := startOperated(t, "--policy", "s3fifo"), browsertest.Start(t)
	shows := func(part, text string) {
		t.Helper()
		tab.Await(fmt.Sprintf("document.getElementById(%q).innerText.includes(%q)", part, text))
	}
	tab.Do(chromedp.Navigate(up.url))
	shows("owners", "working")
	shows("orders", "There is no pin")
	var events strings.Builder
	const requests = 3000
	for n := range int64(requests) {
		fmt.Fprintf(&events, `{"time":%d,"site":"b","item":"t%d","size":100}`+"\n", time.Now().Unix()-(requests-n)*30, n*n%31*(n*n*n%37)/(20+n/100))
	}
	fmt.Fprintf(&events, `{"kind":"withdraw","item":%q,"block":true}`+"\n"+`{"kind":"pin","item":"t0"}`+"\n", title)
	events.WriteString(`{"kind":"announce","item":"/next.mp4","requests":5000}` + "\n" + `{"kind":"drain","site":"a"}` + "\n" + `{"kind":"health","site":"a","down":true}`)
	up.call("POST", "/v1/events", events.String())
	shows("sites", "down and drained")
	shows("orders", title+"\tmatches nothing known\tblocked")
	shows("orders", "/next.mp4\t5,000")
	shows("day", "simulated on all of the same requests")
	shows("summary", "of LRU's traffic saved")
	hints := browsertest.Eval[[]string](tab, `[...document.querySelectorAll("#day svg.plot")].map(svg => svg.querySelectorAll(".hint title")[90].textContent)`)
	if len(hints) != 3 || !strings.HasSuffix(hints[0], "\ns3fifo: 2") || !strings.Contains(hints[1], "\nLRU, estimated: ") {
		t.Errorf("the charts say %q", hints)
	}
	coretest.Equal(t, browsertest.Eval[int](tab, "document.images.length"), 0)
	tab.CheckLayout()
	coretest.List(t, tab.Columns("#day table"), "Traffic to the sites", "Hit ratio")
	coretest.List(t, tab.Columns("#owners table"), "State")
	_, complaints := tab.Seen()
	coretest.List(t, complaints)
}
