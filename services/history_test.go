package services_test

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/workload"
	"example.com/foresite/schemas"
)

// pastAndLive cuts a synthetic trace of four days at 20:00 on the last. With segments, a session is up to six requests.
func pastAndLive(t *testing.T, segments bool) (past, live []schemas.Event) {
	requests, err := trace.ReadAll(workload.Cable(workload.Config{Seed: 1, Start: workload.DefaultStart, Days: 4, Sites: 2, Items: 80, PerDay: 600}))
	coretest.Must(t, err)
	var all []schemas.Event
	for _, r := range requests {
		whole := schemas.Event{Time: schemas.Time(r.Time), Site: r.Site, Item: r.Item, Size: r.Size, Bitrate: r.Bitrate, Duration: r.Duration, Category: r.Category}
		if !segments {
			all = append(all, whole)
			continue
		}
		for k := range min(6, 1+r.Duration/300) {
			all = append(all, schemas.Event{Time: whole.Time + schemas.Time(6*k), Site: r.Site, Item: fmt.Sprintf("/vod/%s/720p/%d.ts", r.Item, k+1), Size: 2e8, Duration: 5})
		}
	}
	slices.SortStableFunc(all, func(a, b schemas.Event) int { return cmp.Compare(a.Time, b.Time) })
	cut := slices.IndexFunc(all, func(e schemas.Event) bool { return e.Time >= workload.DefaultStart+(3*24+20)*3600 })
	return all[:cut], all[cut:]
}

// spell numbers events under a source, from the first number on.
func spell(t *testing.T, source string, first int, events []schemas.Event) (messages []string) {
	for i, event := range events {
		event.Source, event.Seq = source, int64(first+i)
		text, err := event.AppendJSON(nil)
		coretest.Must(t, err)
		messages = append(messages, string(text))
	}
	return messages
}

func atSite(site string, events []schemas.Event) []schemas.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e schemas.Event) bool { return e.Site != site })
}

func asHistory(events []schemas.Event) []schemas.Event {
	events = slices.Clone(events)
	for i := range events {
		events[i].History = true
	}
	return events
}

// demandAt waits for a region's snapshot of a minute that follows from an offset or a later one. It is by site and item.
func (d *deployment) demandAt(region string, time schemas.Time, offset int64) (demand map[string]float64) {
	d.t.Helper()
	await(d.t, func() string {
		for _, record := range d.topic(d.config.Names.ForecastsTopic()) {
			envelope, err := schemas.ParseEnvelope(record.Header)
			coretest.Must(d.t, err)
			if envelope.Region != region || envelope.Through < offset || envelope.Clock/60 != int64(time)/60 {
				continue
			}
			rows, err := schemas.ForecastTable.Decode(nil, schemas.Message{Envelope: envelope, Body: record.Value})
			coretest.Must(d.t, err)
			demand = map[string]float64{}
			for _, row := range rows {
				if row.Kind == schemas.ForecastDemand {
					demand[row.Site+" "+row.Item] = float64(row.Value)
				}
			}
			return ""
		}
		return fmt.Sprintf("%s has no snapshot of %d from offset %d on", region, time, offset)
	})
	return demand
}

// checkAgainstBacktest compares the commands with the decisions of `backtest --kafka --events all`.
func (d *deployment) checkAgainstBacktest() {
	d.t.Helper()
	_, log := d.backtest(0)
	rows, err := csv.NewReader(bytes.NewReader(log)).ReadAll()
	coretest.Must(d.t, err)
	var want []string
	sequences := map[string]uint64{}
	for _, row := range rows[1:] {
		if op := schemas.Op(row[1]); op != schemas.OpHit && op != schemas.OpStream {
			time, err := strconv.ParseInt(row[0], 10, 64)
			coretest.Must(d.t, err)
			sequences[row[2]]++
			want = append(want, spellCommand(row[2], sequences[row[2]], row[1], row[3], time))
		}
	}
	slices.Sort(want)
	coretest.List(d.t, d.applied(north), want...)
}

func TestHistoryAfterALiveEventGivesTheForecastOfHistoryBeforeIt(t *testing.T) {
	for _, segments := range []bool{false, true} {
		t.Run(fmt.Sprint("segments=", segments), func(t *testing.T) {
			d := newDeployment(t, "auto", "first", "after", "by-site", "twice", "marked")
			past, live := pastAndLive(t, segments)
			log, first := spell(t, "log", 1, past), spell(t, "live", 1, live[:1])
			d.send("first", slices.Concat(log, first)...)
			d.send("after", slices.Concat(first, log)...)
			d.send("by-site", slices.Concat(first, spell(t, "v2", 1, atSite("v2", past)), spell(t, "v1", 1, atSite("v1", past)))...)
			d.send("twice", slices.Concat(first, log[:900], spell(t, "log", 1, asHistory(past)))...)
			d.send("marked", slices.Concat(spell(t, "log", 1, asHistory(past)), first)...)
			forecaster, placer := d.start(forecasting), d.start(placing)
			nextHour := (live[0].Time/3600 + 1) * 3600
			forecastOf := func(region string) map[string]float64 {
				tick := fmt.Sprintf(`{"kind":"tick","time":%d}`, nextHour)
				last := d.send(region, tick, tick) // the second bears out the leap
				placer.shows(last, "region_offset", region)
				return d.demandAt(region, nextHour, last)
			}
			want := forecastOf("first")
			for _, region := range []string{"after", "by-site", "twice", "marked"} {
				forecaster.shows(int64(len(past)), "history_learnt_events_total", region)
				forecaster.shows(0, "history_unlearnt_events", region)
				d.demandAt(region, live[0].Time, int64(len(past))) // it need not wait for the next hour
				got := forecastOf(region)
				var sum, wanted, apart float64
				for key, requests := range want {
					wanted, apart = wanted+requests, apart+math.Abs(got[key]-requests)
				}
				for _, requests := range got {
					sum += requests
				}
				t.Logf("%s: %.2f requests, and %.2f with history first; the rows are %.4f apart", region, sum, wanted, apart)
				if wanted < 20 || math.Abs(sum-wanted) > wanted/100 || apart > wanted/50 {
					t.Errorf("%s: the forecast is not that of history first", region)
				}
				placer.shows(1, "requests_total", region)
				if commands := d.applied(region); len(commands) > 1 {
					t.Errorf("%s: one live request led to %q", region, commands)
				}
			}
		})
	}
}

// sendMixed sends the first 40 live events, and the past in among the last 20 of them.
func (d *deployment) sendMixed(past, live []schemas.Event) {
	log := spell(d.t, "log", 1, past)
	messages := spell(d.t, "live", 1, live[:20])
	for i := range 20 {
		messages = slices.Concat(messages, log[i*len(log)/20:(i+1)*len(log)/20], spell(d.t, "live", 21+i, live[20+i:21+i]))
	}
	d.send(north, messages...)
}

// relearnNow spares a test the forecaster's wait for quiet.
const relearnNow = `{"kind":"tick","relearn":true}`

func TestEveryPolicyCommandsAfterLateHistoryWhatABacktestOfTheTopicDoes(t *testing.T) {
	names := []string{"auto:objective=links"}
	for _, definition := range policy.Table() {
		if definition.Kind != policy.Clairvoyant {
			names = append(names, definition.Name)
		}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			d := newDeployment(t, name, north)
			past, live := pastAndLive(t, name == "auto")
			for _, event := range slices.Clone(live) { // another evening, so that spa has a morning
				event.Time += 24 * 3600
				live = append(live, event)
			}
			d.sendMixed(past, live)
			relearnt := d.send(north, relearnNow)
			last := d.send(north, spell(t, "live", 41, live[40:])...)
			d.start(forecasting).shows(1, "relearnings_total")
			placer := d.start(placing)
			placer.shows(last, "region_offset")
			placer.shows(int64(len(live)), "requests_total")
			d.checkAgainstBacktest()
			var after int
			for _, data := range d.published(schemas.Commands) {
				batch, err := schemas.ParseCommandBatch(data)
				coretest.Must(t, err)
				for _, command := range batch.Commands {
					coretest.Equal(t, command.Offset == relearnt, false)
					if command.Offset > relearnt {
						after++
					}
				}
			}
			coretest.Equal(t, after > 0, true)
		})
	}
}

func TestCrashesAroundARelearningChangeNoCommand(t *testing.T) {
	d := newDeployment(t, "auto", north)
	past, live := pastAndLive(t, false)
	log := spell(t, "log", 1, past)
	// The checkpoints fall in the last hour of the history.
	d.playAndStop(slices.Concat(spell(t, "live", 1, live[:40]), log[:len(log)-3]))
	d.send(north, log[len(log)-500:]...)
	forecaster, placer := d.start(forecasting), d.start(placing)
	forecaster.shows(int64(len(past)), "history_learnt_events_total")
	placer.shows(d.send(north, spell(t, "live", 41, live[40:80])...), "region_offset")
	_ = forecaster.kill()
	_ = placer.kill()

	// The next forecaster relearns at the same event. So does the placer, which finds no penalties.
	last := d.send(north, spell(t, "live", 81, live[80:])...)
	forecaster = d.start(forecasting)
	forecaster.shows(last, "region_offset")
	forecaster.shows(1, "relearnings_total")
	coretest.Must(t, d.stream(schemas.Penalties).Purge(t.Context()))
	placer = d.start(placing)
	placer.shows(d.send(north, relearnNow), "region_offset")
	placer.shows(1, "penalties_rebuilt_total")
	placer.shows(int64(len(live)), "requests_total")
	d.checkAgainstBacktest()
}

func TestAnAnnouncementThatRetentionHasRemovedOutlivesARelearning(t *testing.T) {
	d := newDeployment(t, "auto", north)
	past, live := pastAndLive(t, false)
	announce := func(item, rest string) string {
		return fmt.Sprintf(`{"kind":"announce","item":%q,"size":1000,%s}`, item, rest)
	}
	last := d.playAndStop(append(spell(t, "live", 1, live[:1]), announce("kept", `"requests":4800`)))
	coretest.Must(t, d.broker.DeleteRecords(d.events.Name, int32(d.events.Partition(north)), last+1))
	d.send(north, announce("logged", `"requests":4800`), announce("undone", `"requests":4800`), announce("undone", `"undo":true`))
	d.send(north, spell(t, "log", 1, past)...)
	last = d.send(north, relearnNow)
	d.start(forecasting)
	demand := d.demandAt(north, live[0].Time, last)
	if demand["v1 kept"] < 99 || demand["v1 logged"] < 99 || demand["v1 undone"] > 1 {
		t.Errorf("100 requests an hour were announced for each site, and the forecast is %v", demand)
	}
}

func TestAStragglerCausesNoRelearningUnlessItIsMarked(t *testing.T) {
	d := newDeployment(t, "lru", north, "south")
	past, _ := pastAndLive(t, false)
	forecaster := d.start(forecasting)
	d.send(north, append(spell(t, "live", 1, past), spell(t, "log", 1, past[:1])...)...)
	forecaster.shows(1, "history_unlearnt_events", north)
	d.send("south", append(spell(t, "live", 1, past), spell(t, "log", 1, asHistory(past[:1]))...)...)
	forecaster.shows(1, "history_learnt_events_total", "south")
	forecaster.shows(0, "relearnings_total", north)
}

func TestThePlacerWorksOutPenaltiesFromTheForecastersCheckpointOnATrimmedLog(t *testing.T) {
	d, all := newDeployment(t, "auto", north), sessions(t)
	d.playAndStop(all[:700])
	forecaster := d.start(forecasting)
	forecaster.shows(d.send(north, all[700:len(all)-1]...), "region_offset")
	coretest.Must(t, forecaster.stop()) // this checkpoint is too new
	coretest.Must(t, d.stream(schemas.Penalties).Purge(t.Context()))
	last := d.send(north, all[len(all)-1])
	want := d.intended(d.config.Regions[0])
	coretest.Must(t, d.broker.DeleteRecords(d.events.Name, int32(d.events.Partition(north)), 700))
	d.start(forecasting)
	placer := d.start(placing)
	placer.shows(last, "region_offset")
	placer.shows(1, "penalties_rebuilt_total")
	coretest.List(t, d.applied(north), want...)
}
