package topiclog

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"example.com/foresite/internal/backtest/playback"
	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/schemas"
)

type fixture struct {
	t      *testing.T
	topic  *bus.Topic
	broker *bus.EmbeddedKafka
	home   int
}

func newFixture(t *testing.T) fixture {
	client, broker := bustest.Kafka(t)
	topic := bustest.Topic(t, client, schemas.DefaultNames.EventsTopic())
	return fixture{t, topic, broker, topic.Partition("metro")}
}

func (f fixture) write(partition int, key string, events ...string) {
	for _, event := range events {
		_, err := f.topic.Append(f.t.Context(), partition, bus.Record{Key: []byte(key), Value: []byte(event)})
		coretest.Must(f.t, err)
	}
}

func request(time int, item string) string {
	return fmt.Sprintf(`{"time":%d,"site":"a","item":%q,"size":100}`, time, item)
}

func (f fixture) survey(config Config) (*Log, error) {
	config.Topic = f.topic
	log, err := Open(f.t.Context(), config)
	if err == nil {
		err = log.Survey(f.t.Context())
	}
	return log, err
}

// rows spells each request as its time, item, seconds watched and bytes delivered.
func (f fixture) rows(log *Log) (rows []string, err error) {
	err = log.Scan(f.t.Context(), func(source trace.Source) error {
		for {
			batch, err := source.Next()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			for _, row := range batch {
				rows = append(rows, fmt.Sprint(row.Time, " ", row.Item, " ", row.Duration, " ", row.Bytes))
			}
		}
	})
	return rows, err
}

func (f fixture) read(config Config) (rows []string, summary string) {
	f.t.Helper()
	log, err := f.survey(config)
	coretest.Must(f.t, err)
	rows, err = f.rows(log)
	coretest.Must(f.t, err)
	return rows, log.Summary()
}

func (f fixture) says(summary, text string, want bool) {
	f.t.Helper()
	if strings.Contains(summary, text) != want {
		f.t.Errorf("%q should be there: %t, in\n%s", text, want, summary)
	}
}

func TestASpanHoldsItsRegionsRequestsWithEndsFromBeyondIt(t *testing.T) {
	f := newFixture(t)
	f.write(f.home, "metro", `{"kind":"start","time":90,"site":"a","item":"before","session":"0","size":100}`,
		`{"kind":"start","time":100,"site":"a","item":"long","session":"1","size":100,"id":"x"}`,
		`{"kind":"start","time":100,"site":"a","item":"long","session":"1","size":100,"id":"x"}`,
		`{"kind":"end","time":105,"site":"a","session":"0"}`, "not JSON")
	f.write(f.home, "neighbour", request(110, "theirs"))
	f.write(f.home, "metro", request(119, "short"), request(120, "after"), `{"kind":"end","time":130,"site":"a","session":"1","bytes":70}`)
	rows, summary := f.read(Config{Region: "metro", From: time.Unix(100, 0), To: time.Unix(120, 0)})
	coretest.List(t, rows, "100 long 30 70", "119 short 0 100")
	f.says(summary, "1 duplicates, 1 rejected", true)
	f.says(summary, "rejected at offset 4: the event is not JSON", true)
	f.says(summary, "Warning", false)
}

func TestEventsThatComeAfterOpeningAreLeftOut(t *testing.T) {
	f := newFixture(t)
	f.write(f.home, "metro", request(100, "x"))
	log, err := f.survey(Config{Region: "metro"})
	coretest.Must(t, err)
	f.write(f.home, "metro", request(101, "y"))
	rows, err := f.rows(log)
	coretest.Must(t, err)
	coretest.List(t, rows, "100 x 0 100")

	coretest.Must(t, f.broker.DeleteRecords(f.topic.Name, int32(f.home), 1))
	_, err = f.rows(log)
	coretest.Fails(t, err, "while the backtest ran, retention has removed")
}

func TestRetentionIsReportedOnlyWhereItCutsTheSpan(t *testing.T) {
	f := newFixture(t)
	f.write(f.home, "metro", request(100, "gone"), request(200, "x"), request(300, "y"))
	coretest.Must(t, f.broker.DeleteRecords(f.topic.Name, int32(f.home), 1))
	for from, cut := range map[int64]bool{50: true, 250: false} {
		_, summary := f.read(Config{Region: "metro", From: time.Unix(from, 0)})
		f.says(summary, "retention has removed part of the range", cut)
	}
	_, err := f.survey(Config{Region: "metro", To: time.Unix(150, 0)})
	coretest.Fails(t, err, "retention has removed")
}

func TestTheRegionNeedsNamingOnlyAmongSeveral(t *testing.T) {
	f := newFixture(t)
	f.write(f.home, "metro", request(100, "x"))
	rows, _ := f.read(Config{})
	coretest.List(t, rows, "100 x 0 100")
	_, err := f.survey(Config{Region: "Metro"})
	coretest.Fails(t, err, `regions: "metro"`)
	f.write(f.topic.Partition("rural"), "rural", request(100, "y"))
	_, err = f.survey(Config{})
	coretest.Fails(t, err, "choose one with --region")
}

func TestEventsFromAnotherPartitionerAreFoundOrReported(t *testing.T) {
	f := newFixture(t)
	f.write((f.home+1)%bustest.Partitions, "metro", request(100, "astray"))
	rows, summary := f.read(Config{Region: "metro"})
	coretest.List(t, rows, "100 astray 0 100")
	f.says(summary, "other partitions", false)
	f.write(f.home, "metro", request(101, "home"))
	rows, summary = f.read(Config{Region: "metro"})
	coretest.List(t, rows, "101 home 0 100")
	f.says(summary, "other partitions", true)
}

func TestAWholeLogHasTheAnnouncedParts(t *testing.T) {
	f := newFixture(t)
	f.write(f.home, "metro", request(1000, "x"),
		`{"kind":"announce","item":"/vod/heat","requests":9,"parts":[{"item":"/vod/heat/720p/7.ts","size":5}]}`, request(1001, "x"))
	log, err := f.survey(Config{})
	coretest.Must(t, err)
	var batch playback.Batch
	catalog := model.NewCatalog()
	coretest.Must(t, Whole{log}.Events(t.Context(), catalog).Next(&batch))
	var parts []string
	for _, e := range batch.Events {
		if e.Kind == model.AnnouncePart {
			parts = append(parts, fmt.Sprint(catalog.Name(e.Title), " ", catalog.Name(e.Item), " ", e.Segment, " ", e.Size))
		}
	}
	coretest.List(t, parts, "/vod/heat /vod/heat/720p/7.ts 1 5")
}
