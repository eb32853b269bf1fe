package status

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsjs "github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/lastday"
	"example.com/foresite/internal/core/traffic"
	"example.com/foresite/internal/region"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

const (
	names = schemas.DefaultNames
	// north needs escapes in a key.
	north = "north.é *"
)

// scene is a bucket of leases, on a NATS whose messages are at most 64 KiB.
type scene struct {
	t      *testing.T
	js     *jetstream.Streams
	bucket natsjs.KeyValue
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	broker, err := bus.StartNATS(bus.Embedded{Dir: t.TempDir()}, func(o *server.Options) { o.MaxPayload = 64 << 10 })
	coretest.Must(t, err)
	t.Cleanup(broker.Close)
	conn, err := bus.ConnectNATS(t.Context(), broker.Config, zerolog.Nop())
	coretest.Must(t, err)
	t.Cleanup(conn.Close)
	s := &scene{t: t}
	s.js, err = jetstream.Open(t.Context(), conn, names, jetstream.Config{MaxBytes: 1 << 20}, zerolog.Nop())
	coretest.Must(t, err)
	s.createBucket()
	return s
}

func (s *scene) createBucket() {
	var err error
	s.bucket, err = s.js.CreateKeyValue(s.t.Context(), natsjs.KeyValueConfig{Bucket: region.LeaseBucket(names)})
	coretest.Must(s.t, err)
}

func (s *scene) put(key, value string) {
	_, err := s.bucket.PutString(s.t.Context(), key, value)
	coretest.Must(s.t, err)
}

func (s *scene) publisher() *Publisher {
	p := StartPublisher(s.t.Context(), s.js, names, zerolog.Nop())
	s.t.Cleanup(p.Close)
	return p
}

func (s *scene) awaitState(epoch int64) *State {
	s.t.Helper()
	deadline, poll := time.After(time.Minute), time.Tick(25*time.Millisecond)
	for {
		state, err := readState(s.t.Context(), s.js, names, north)
		coretest.Must(s.t, err)
		if state != nil && state.Epoch == epoch {
			return state
		}
		select {
		case <-poll:
		case <-deadline:
			s.t.Fatalf("the state is %+v, and not of epoch %d", state, epoch)
		}
	}
}

// logOf returns the name of a partition that holds ten records of a region.
func logOf(t *testing.T, kafka *bus.Kafka, name string) string {
	events := bustest.Topic(t, kafka, names.EventsTopic())
	_, err := events.Produce(t.Context(), name, make([]bus.Record, 10)...)
	coretest.Must(t, err)
	for partition := range bustest.Partitions {
		if _, end, err := events.Offsets(t.Context(), partition); err == nil && end > 0 {
			return events.Log(partition)
		}
	}
	t.Fatal("no partition has the records")
	return ""
}

func (s *scene) owners(kafka *bus.Kafka) (report *Report, lines []string) {
	report, err := Read(s.t.Context(), s.js, names, "")
	coretest.Must(s.t, err)
	coretest.Must(s.t, report.AddLag(s.t.Context(), kafka))
	for _, r := range report.Regions {
		for _, o := range r.Owners {
			lines = append(lines, strings.Join([]string{r.Name, o.Service, o.Who(), o.Behind(), o.Condition(o.Renewed.Add(90 * time.Second))}, "|"))
		}
	}
	return report, lines
}

func TestOwnersTellTheirLagAndKafkaThatOfTheRest(t *testing.T) {
	s := newScene(t)
	kafka, _ := bustest.Kafka(t)
	log := logOf(t, kafka, "n")
	s.put("placer.1", fmt.Sprintf(`{"epoch":5,"log":%q,"owner":"h/1","regions":[
		{"region":"n","offset":2,"lag":7,"stalled_seconds":61,"waiting":{"cause":"forecaster","detail":"no penalties"}}]}`, log))
	s.put("placer.2", `{"epoch":9,"log":"a/b/c/2","owner":"h/0","released":true,"regions":[{"region":"n"}]}`)
	s.put("forecaster.1", fmt.Sprintf(`{"epoch":10,"log":%q,"owner":"h/2","released":true,"regions":[{"region":"n","offset":3,"stalled_seconds":9}]}`, log))
	s.put("forecaster.0", `{"epoch":5,"log":"a/b/c/0","owner":"h/3","regions":[{"region":"","lag":4,"stalled_seconds":40}]}`)
	s.put("forecaster.3", `{"epoch":5,"log":"a/b/c/3","owner":"h/3","regions":[{"region":""}]}`)
	s.put(stateKey("n"), `{"v":2}`)
	report, lines := s.owners(kafka)
	coretest.List(t, lines,
		"n|forecaster|none|up to 6 records|no owner for 1 min 30 s: h/2 stopped",
		"n|placer|h/1|7 records|stalled for 1 min 1 s, waiting for forecaster: no penalties",
		"n|router|none|up to 10 records|no owner: no router has claimed the region")
	coretest.Equal(t, report.Regions[0].Healthy, false)
	coretest.Equal(t, report.Regions[0].State, nil)
	coretest.Equal(t, len(report.Partitions), 1)
	coretest.Equal(t, report.Partitions[0].Log, "a/b/c/0")
}

func TestAnOwnerThatFellSilentIsGone(t *testing.T) {
	now := time.Now()
	claims := []region.Claim{{Service: placer, Owner: "h/1", Epoch: 1, Renewed: now.Add(-time.Hour), Regions: []region.Progress{{Region: "n", Lag: 3}}}}
	owner := ownerOf(placer, "n", "", claims, now)
	coretest.Equal(t, owner.Condition(now)+"|"+owner.Behind(), "no owner for 1 h 0 min: h/1 fell silent|unknown")
}

func TestTheRegionsOfAnOlderReleaseAreFoundInItsDecisions(t *testing.T) {
	s := newScene(t)
	kafka, _ := bustest.Kafka(t)
	log := logOf(t, kafka, north)
	for _, service := range services {
		s.put(service+".1", fmt.Sprintf(`{"v":1,"epoch":5,"log":%q}`, log))
	}
	coretest.Must(t, jetstream.SendTable(t.Context(), s.js, schemas.DecisionTable, schemas.Envelope{Region: north, Log: log, Through: 7}, nil))
	_, lines := s.owners(kafka)
	coretest.List(t, lines, north+"|forecaster|an older release|unknown|running", north+"|placer|an older release|up to 2 records|running",
		north+"|router|an older release|unknown|running")
}

func TestThousandsOfPinsAreCutToFitAndLeaveRoomForTheRest(t *testing.T) {
	s := newScene(t)
	state := &State{Version: Version, Region: north, Epoch: 1, Withdrawals: []Withdrawal{{Block: true}}, Sites: make([]Site, 20)}
	for n := range 5000 {
		state.Pins = append(state.Pins, Pin{Order: Order{Item: fmt.Sprintf("/vod/<%d>", n)}})
	}
	huge := traffic.Usage{Requests: 1, Hits: 1, MissBytes: 1, OriginBytes: 1, LinkBytes: 1, WriteBytes: 1}.Times(1e18)
	for range 96 {
		state.LastDay.Spans = append(state.LastDay.Spans, lastday.Span{Usage: huge, LRU: &huge})
	}
	s.publisher().Offer(state)
	got := s.awaitState(1)
	coretest.Equal(t, got.Omitted, Omitted{Pins: 5000 - len(got.Pins)})
	coretest.Equal(t, len(got.Pins) > 200 && len(got.Withdrawals) == 1 && len(got.Sites) == 20, true)
	coretest.List(t, got.Pins, state.Pins[:len(got.Pins)]...)
}

func TestAStateComesBackAfterALossAndAfterAStaleOwner(t *testing.T) {
	s := newScene(t)
	s.publisher().Offer(&State{Version: Version, Region: north, Epoch: 2})
	s.awaitState(2)

	stale := s.publisher()
	stale.Offer(&State{Version: Version, Region: north, Epoch: 1})
	stale.Close()
	state, err := readState(t.Context(), s.js, names, north)
	coretest.Must(t, err)
	coretest.Equal(t, state.Epoch, 2)

	s.put(stateKey(north), `{"v":1,"epoch":1}`) // as after a rollback
	s.awaitState(2)
	coretest.Must(t, s.js.DeleteKeyValue(t.Context(), s.bucket.Bucket()))
	s.createBucket()
	s.awaitState(2)
}

func TestAStateOfVersion1IsReadAndWrittenAlike(t *testing.T) {
	golden := checkout.Read(t, "internal/region/status/testdata/state-1.json")
	state := decodeState([]byte(golden))
	coretest.Equal(t, state.Withdrawals[0], Withdrawal{Order{Item: "/vod/typo", Given: 1767614400, Unmatched: true}, true})
	data, err := state.encode(mostBytes)
	coretest.Must(t, err)
	var want bytes.Buffer
	coretest.Must(t, json.Compact(&want, []byte(golden)))
	coretest.Equal(t, string(data), want.String())
}

func TestARegionIsListedWithoutOwnersUntilAForecasterRunsWithoutIt(t *testing.T) {
	s := newScene(t)
	listed := func() int {
		report, err := Read(t.Context(), s.js, names, "")
		coretest.Must(t, err)
		return len(report.Regions)
	}
	s.put("placer.1", `{"v":1,"epoch":1,"log":"c/t/i/1","owner":"a/1","released":true,"regions":[{"region":"gone","offset":5}]}`)
	coretest.Equal(t, listed(), 1)
	s.put("forecaster.1", `{"v":1,"epoch":2,"log":"c/t/i/1","owner":"a/2","regions":[{"region":"","offset":-1}]}`)
	coretest.Equal(t, listed(), 0)
}
