package ingest

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kerr"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace/logs"
	"example.com/foresite/schemas"
)

func TestConcurrentSendersKeepTheirOrderThroughRetries(t *testing.T) {
	r := newRig(t, Config{})
	r.failWrites(kerr.RequestTimedOut, 2)
	const senders, each = 8, 25
	var group sync.WaitGroup
	for sender := range senders {
		group.Go(func() {
			for n := range each {
				if err := r.Send(t.Context(), "metro", schemas.Event{Item: fmt.Sprint(sender, "-", n)}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	next := map[string]int{}
	for _, item := range r.counted("metro") {
		sender, n, _ := strings.Cut(item, "-")
		coretest.Equal(t, n, strconv.Itoa(next[sender]))
		next[sender]++
	}
	for sender := range senders {
		coretest.Equal(t, next[strconv.Itoa(sender)], each)
	}
}

func TestAStopFinishesWhatItTookAndRefusesTheRest(t *testing.T) {
	r := newRig(t, Config{AckTimeout: time.Minute})
	outage := r.failWrites(kerr.NotEnoughReplicas, -1)
	ended := make(chan error, 2)
	go func() { ended <- r.Send(t.Context(), "", schemas.Event{Item: "taken"}) }()
	coretest.Must(t, outage.Wait(t.Context(), 1))
	stopped, stop := context.WithCancel(t.Context())
	stop()
	go func() { ended <- r.Run(stopped) }()
	coretest.Must(t, outage.Wait(t.Context(), outage.Hits()+1))
	outage.Remove()
	coretest.Must(t, errors.Join(<-ended, <-ended))
	r.post("", lines("late")).is(t, http.StatusServiceUnavailable, 0, "stopping")
	coretest.List(t, r.counted(unnamed), "taken")
}

func TestServeAnswersProbesBeforeKafkaAndDrainsAtTheEnd(t *testing.T) {
	r := newRig(t, Config{AckTimeout: time.Minute})
	server, err := httpserver.Listen(httpserver.Config{Writes: true}, zerolog.Nop())
	coretest.Must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	starting, kafkaUp, working, ended := make(chan bool), make(chan bool), make(chan bool), make(chan error)
	go func() {
		ended <- Serve(ctx, server,
			func(context.Context) (*Service, error) { close(starting); <-kafkaUp; return r.Service, nil },
			func(ctx context.Context, _ *Service) error { close(working); <-ctx.Done(); return nil })
	}()
	probe := func(path string) int {
		response, err := http.Get(server.URL() + path)
		coretest.Must(t, err)
		defer func() { _ = response.Body.Close() }()
		return response.StatusCode
	}
	post := func() answer {
		response, err := http.Post(server.URL()+"/v1/events", "", strings.NewReader(lines("a")))
		coretest.Must(t, err)
		defer func() { _ = response.Body.Close() }()
		return readAnswer(t, response)
	}
	<-starting
	coretest.List(t, []int{probe("/healthz"), probe("/readyz")}, http.StatusOK, http.StatusServiceUnavailable)
	post().is(t, http.StatusServiceUnavailable, 0, "waiting for the Kafka topics")
	close(kafkaUp)
	<-working
	coretest.Equal(t, probe("/readyz"), http.StatusOK)

	outage := r.failWrites(kerr.NotEnoughReplicas, -1)
	go func() {
		_ = outage.Wait(ctx, 1)
		stop()
		_ = outage.Wait(t.Context(), 3)
		outage.Remove()
	}()
	post().is(t, http.StatusOK, 1, "")
	coretest.Must(t, <-ended)
	coretest.List(t, r.counted(unnamed), "a")
}

func (r *rig) sendTrace(text, source string) (int64, error) {
	in, err := logs.Open([]string{"-"}, logs.Options{Stdin: strings.NewReader(text), Strict: true})
	coretest.Must(r.t, err)
	defer func() { _ = in.Close() }()
	return r.SendTrace(r.t.Context(), in, source)
}

func TestATraceIsSortedAndCountsOnceHoweverOftenItIsSent(t *testing.T) {
	r := newRig(t, Config{})
	for _, text := range []string{"time,item\n20,b\n10,a\n10,a\n", "item;time\na;10\na;10\nb;20\n"} {
		sent, err := r.sendTrace(text, "")
		coretest.Must(t, err)
		coretest.Equal(t, sent, 3)
		r.restart(r.config)
	}
	coretest.List(t, r.counted(unnamed), "a", "a", "b")
}

func TestAGrownTraceAddsOnlyItsNewRowsUnderOneSource(t *testing.T) {
	r := newRig(t, Config{})
	for _, rows := range []int{sendRows + 1, sendRows + 5} {
		_, err := r.sendTrace("time,item\n"+strings.Repeat("10,a\n", rows), "edge-1")
		coretest.Must(t, err)
	}
	coretest.Equal(t, len(r.counted(unnamed)), sendRows+5)
}

func TestATraceWithABadRowSendsNothing(t *testing.T) {
	r := newRig(t, Config{Regions: []*topology.Topology{region(t, "metro", "a", "b")}})
	_, err := r.sendTrace("time,item,site\n"+strings.Repeat("10,x,a\n", sendRows+1)+"11,x,c\n", "")
	coretest.Fails(t, err, `line 6003: unknown site "c"`)
	coretest.Equal(t, len(r.records("metro")), 0)
}

func TestFollowingSendsAgainWhatKafkaDidNotAcknowledge(t *testing.T) {
	r := newRig(t, Config{AckTimeout: time.Millisecond})
	log, state := filepath.Join(t.TempDir(), "edge.csv"), filepath.Join(t.TempDir(), "state")
	coretest.Must(t, os.WriteFile(log, []byte("time,item\n10,a\n10,a\n"), 0o600))
	// follow is stopped in a write that Kafka keeps without acknowledging it.
	follow := func(kafkaRecovers bool) (int64, error) {
		follower, err := logs.Follow([]string{log}, state, logs.Options{})
		coretest.Must(t, err)
		ctx, stop := context.WithCancel(t.Context())
		outage := r.failWrites(kerr.RequestTimedOut, -1)
		defer outage.Remove()
		go func() {
			_ = outage.Wait(ctx, 1)
			stop()
			if kafkaRecovers {
				outage.Remove()
			}
		}()
		return r.Follow(ctx, follower)
	}
	_, err := follow(false)
	coretest.Fails(t, err, "before Kafka acknowledged the last 2 lines")
	r.restart(Config{Topic: r.config.Topic, AckTimeout: time.Minute})
	sent, err := follow(true)
	coretest.Must(t, err)
	coretest.Equal(t, sent, 2)
	coretest.List(t, r.counted(unnamed), "a", "a")
}

func TestEventsSpellOutTitlesAndAnInputKeepsTheIdentityThatItHad(t *testing.T) {
	r := newRig(t, Config{})
	_, err := r.sendTrace("time,url,size,cmcd_sid,cmcd_cid\n10,/heat/720p/1.ts,5,,\n11,/f81d/7.ts,5,s1,Up\n", "")
	coretest.Must(t, err)
	// The first release sent these two events, and took their hash for the source.
	hash := sha256.Sum256([]byte(`{"time":10,"item":"/heat/720p/1.ts","size":5}{"time":11,"item":"/f81d/7.ts","size":5}`))
	source := base64.RawURLEncoding.EncodeToString(hash[:12])
	var got []string
	for _, record := range r.records(unnamed) {
		var e schemas.Event
		coretest.Must(t, e.Parse(record.Value))
		got = append(got, fmt.Sprint(e.Source, " ", e.Title, " ", e.Segment, " ", e.Viewer))
	}
	coretest.List(t, got, source+" /heat 2 ", source+" Up 8 s1")
}
