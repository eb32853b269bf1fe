//go:build integration

package faults_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/integration/harness"
	"example.com/foresite/schemas"
)

// ledger is what a site's node makes of its commands.
type ledger struct {
	cursor  schemas.Cursor
	applied []schemas.Command
	// fenced counts the commands of stale owners, and repeated those that had been applied already.
	fenced, repeated int
	// resyncs counts the times that the node had to send its inventory. The first batch is one.
	resyncs int
	// historyBegan is the number of commands that had been applied at the last of those times.
	historyBegan int
}

func (l *ledger) take(batch *schemas.CommandBatch) {
	stale := batch.Epoch < l.cursor.Epoch
	admitted, resync := l.cursor.Admit(batch)
	l.cursor.Applied += uint64(len(admitted))
	l.applied = append(l.applied, admitted...)
	if stale {
		l.fenced += len(batch.Commands)
	} else {
		l.repeated += len(batch.Commands) - len(admitted)
	}
	if resync {
		l.resyncs++
		l.historyBegan = len(l.applied) - len(admitted)
	}
}

// holdings is the size of each item that the applied commands leave at the site.
func (l *ledger) holdings() map[string]int64 {
	held := map[string]int64{}
	for _, command := range l.applied {
		held[command.Item] = command.Size
		if command.Op == schemas.OpEvict {
			delete(held, command.Item)
		}
	}
	return held
}

type siteKey struct{ region, site string }

// ledgers passes the whole commands stream through the cursor that nodes use.
func (s *stage) ledgers() (ledgers map[siteKey]*ledger) {
	s.t.Helper()
	harness.Await(s.t, "the commands", func() error {
		ledgers = map[siteKey]*ledger{}
		return s.readStream(schemas.Commands, func(message natsjs.Msg) {
			batch, err := schemas.ParseCommandBatch(message.Data())
			harness.Check(s.t, err)
			key := siteKey{batch.Region, batch.Site}
			if ledgers[key] == nil {
				ledgers[key] = &ledger{}
			}
			ledgers[key].take(batch)
		})
	})
	return ledgers
}

// readStream reads a channel up to its present end.
func (s *stage) readStream(channel schemas.Channel, each func(natsjs.Msg)) error {
	ctx, cancel := context.WithTimeout(s.t.Context(), 10*time.Second)
	defer cancel()
	consumer, err := s.js.OrderedConsumer(ctx, s.Names.Stream(channel), natsjs.OrderedConsumerConfig{})
	if err != nil {
		return err
	}
	pending := consumer.CachedInfo().NumPending
	messages, err := consumer.Messages()
	if err != nil {
		return err
	}
	defer messages.Stop()
	for range pending {
		message, err := messages.Next(natsjs.NextMaxWait(10 * time.Second))
		if err != nil {
			return err
		}
		each(message)
	}
	return nil
}

// backtest plays a region's topic, and returns each site's commands as rows of the decision log.
func (s *stage) backtest(r *viewerRegion, args ...string) map[string][]string {
	s.t.Helper()
	file := filepath.Join(s.t.TempDir(), "decisions.csv")
	s.Run(append([]string{"backtest", "--region", r.name, "--events", "all", "--json", "--decisions", file}, args...)...)
	text, err := os.ReadFile(file)
	harness.Check(s.t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	harness.Check(s.t, err)
	bySite := map[string][]string{}
	for _, row := range rows[1:] {
		if op := schemas.Op(row[1]); op != schemas.OpHit && op != schemas.OpStream {
			bySite[row[2]] = append(bySite[row[2]], strings.Join(row, ","))
		}
	}
	return bySite
}

func asRows(site string, commands []schemas.Command) (rows []string) {
	for _, c := range commands {
		group := ""
		if c.Group != 0 {
			group = strconv.FormatUint(uint64(c.Group), 10)
		}
		rows = append(rows, fmt.Sprintf("%d,%s,%s,%s,%s,%s", c.Time, c.Op, site, c.Item, c.Path, group))
	}
	return rows
}

// verify checks, once no more events come, that every acknowledged request was counted once, and that nodes
// applied the commands of a backtest of the same log, with no gap.
func (s *stage) verify(backtestArgs ...string) map[siteKey]*ledger {
	s.t.Helper()
	placers, ledgers := s.awaitAll(), s.ledgers()
	for _, r := range s.regions {
		placers[r.name].expect(s.t, r.acknowledged.Load(), "foresite_requests_total")
		want := s.backtest(r, backtestArgs...)
		var latest int64
		for _, site := range r.spec.Sites {
			l := ledgers[siteKey{r.name, site.Name}]
			if l == nil || len(l.applied) == 0 {
				s.t.Fatalf("site %s of %s got no command", site.Name, r.name)
			}
			if l.resyncs != 1 {
				s.t.Errorf("site %s of %s met %d gaps or new histories", site.Name, r.name, l.resyncs-1)
			}
			expectSame(s.t, "commands of "+r.name, asRows(site.Name, l.applied), want[site.Name])
			latest = max(latest, l.applied[len(l.applied)-1].Time)
		}
		if quiet := (r.now() - latest) / secondsApart; quiet > 100 {
			s.t.Errorf("the last %d requests of %s led to no command, so the comparison shows little", quiet, r.name)
		}
	}
	return ledgers
}

func expectSame[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Errorf("%s: number %d is %+v, want %+v", what, i+1, got[i], want[i])
			return
		}
	}
	if len(got) != len(want) {
		t.Errorf("%s: there are %d, want %d", what, len(got), len(want))
	}
}

func total(ledgers map[siteKey]*ledger, count func(*ledger) int) (sum int) {
	for _, l := range ledgers {
		sum += count(l)
	}
	return sum
}
