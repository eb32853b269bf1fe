package schemas

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/memory"
)

var update = flag.Bool("update", false, "write the Arrow schemas, and the golden tables of the present version")

var (
	goldenEnvelope = Envelope{
		Region: "métro 1", Log: "cluster/foresite.events/id/5", Settings: "pbc:csf=10", History: "h1",
		Epoch: 3, After: 899, Through: 901, Clock: 1767323046, Events: 880, Snapshot: true, Shadow: true,
	}
	goldenPenalties = []Penalty{
		{Offset: 900, Step: 2, Site: "v2", Item: "Мир", Size: 900, Value: 1.5, Terms: []float32{0.25, 7}},
		{Offset: 901, Link: "origin>v1", Value: 3},
	}
	goldenDecisions = []Decision{
		{Offset: 900, Event: 879, Time: 1767323045, Op: OpPrefetch, Site: "v2", Item: "Мир", Size: 900, Path: "origin>v1>v2", Group: 7, Sequence: 43},
		{Offset: 901, Event: 880, Time: 1767323046, Op: OpPrice, Path: "origin>v1", Detail: "3"},
	}
	goldenForecasts = []Forecast{
		{Kind: ForecastDemand, Time: 1767323040, Horizon: 3600, Site: "v2", Item: "Мир", Value: 12.5},
		{Kind: ForecastLoad, Time: 1767323040, Horizon: 900, Link: "origin>v1", Value: 40},
	}
)

// checked returns a table whose allocations must all be released by the end of the test.
func checked[R any](t *testing.T, table *Table[R]) *Table[R] {
	allocator, copied := memory.NewCheckedAllocator(memory.NewGoAllocator()), *table
	copied.allocator = allocator
	t.Cleanup(func() { allocator.AssertSize(t, 0) })
	return &copied
}

func headersOf(envelope Envelope) map[string]string {
	headers := map[string]string{}
	envelope.Headers(func(key, value string) { headers[key] = value })
	return headers
}

func envelopeOf(headers map[string]string) (Envelope, error) {
	return ParseEnvelope(func(key string) string { return headers[key] })
}

func golden(t *testing.T, path string, present []byte) []byte {
	if *update && present != nil {
		must(t, os.WriteFile(path, present, 0o644))
	}
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func TestGoldenTablesOfEveryVersionAreRead(t *testing.T) {
	checkGoldenTable(t, PenaltyTable, goldenPenalties)
	checkGoldenTable(t, DecisionTable, goldenDecisions)
	checkGoldenTable(t, ForecastTable, goldenForecasts)
	checkGoldenTable(t, DemandTable, []Demand{
		{Level: DemandRegion, Time: 1767571200, Horizon: 900, Requests: 120.5, Low: 104, High: 138, Bytes: 9e10},
		{Level: DemandSite, Time: 1767571200, Horizon: 3600, Site: "v1", Requests: 30, Low: 22.5, High: 37, Bytes: 2e10},
		{Level: DemandTitle, Time: 1767571200, Horizon: 86400, Site: "v1", Title: "/vod/amélie", Requests: 0.25, High: 1.125, Bytes: 3e8},
		{Level: DemandLink, Time: 1767571200, Horizon: 900, Link: "origin>v1", Bytes: 4e9, Flows: 2.5},
	})
}

func checkGoldenTable[R any](t *testing.T, table *Table[R], rows []R) {
	table = checked(t, table)
	described := []byte(table.Schema.String() + "\n")
	if !bytes.Equal(golden(t, "arrow/"+table.Name+".txt", described), described) {
		t.Errorf("the published schema is not\n%s", described)
	}
	messages, err := table.Encode(goldenEnvelope, rows)
	must(t, err)
	headerText, err := json.MarshalIndent(headersOf(messages[0].Envelope), "", "  ")
	must(t, err)
	body, headerText := messages[0].Body, append(headerText, '\n')
	for version := Version; version >= 1; version, body, headerText = version-1, nil, nil {
		path := fmt.Sprintf("testdata/v%d/%s", version, table.Name)
		var headers map[string]string
		must(t, json.Unmarshal(golden(t, path+".headers.json", headerText), &headers))
		envelope, err := envelopeOf(headers)
		must(t, err)
		got, err := table.Decode(nil, Message{envelope, golden(t, path+".arrows", body)})
		if err != nil || !reflect.DeepEqual(got, rows) || version == Version && envelope != messages[0].Envelope {
			t.Errorf("%s holds %+v under %+v (%v)", path, got, envelope, err)
		}
	}
}

func TestATableOfAnySizeFitsInMessages(t *testing.T) {
	table := checked(t, PenaltyTable)
	for count, parts := range map[int]int{0: 1, 1: 1, 2500: 3} {
		var rows, got []Penalty
		for i := range count {
			rows = append(rows, Penalty{Offset: int64(i), Item: fmt.Sprintf("%01000d", i), Terms: []float32{float32(i)}})
		}
		messages, err := table.Encode(goldenEnvelope, rows)
		must(t, err)
		for i, message := range messages {
			if message.Part != int64(i) || message.Parts != int64(parts) || len(message.Body) > MaxTableBytes {
				t.Fatalf("message %d of %d rows has %+v", i, count, message.Envelope)
			}
			got, err = table.Decode(got, message)
			must(t, err)
		}
		if !reflect.DeepEqual(got, rows) {
			t.Errorf("%d rows came back as %d others", count, len(got))
		}
	}
	if _, err := table.Encode(goldenEnvelope, []Penalty{{Item: strings.Repeat("a", MaxTableBytes)}}); err == nil {
		t.Error("a row larger than a message was written")
	}
}

// sealed gives a body an envelope that matches it, so that the checks after the checksum are reached.
func sealed(table string, rows int64, body []byte) Message {
	return Message{Envelope{Table: table, Rows: rows, Bytes: int64(len(body)), Checksum: int64(crc32.ChecksumIEEE(body))}, body}
}

func TestADamagedTableIsRefused(t *testing.T) {
	table := checked(t, PenaltyTable)
	messages, err := table.Encode(goldenEnvelope, goldenPenalties)
	must(t, err)
	body := messages[0].Body
	other, err := ForecastTable.Encode(goldenEnvelope, goldenForecasts)
	must(t, err)
	bad := []Message{other[0], sealed(table.Name, 2, other[0].Body), sealed(table.Name, 3, body), sealed(table.Name, 1<<40, body)}
	for at := range body {
		flipped := bytes.Clone(body)
		flipped[at] ^= 0x40
		bad = append(bad, sealed(table.Name, 2, body[:at]), Message{messages[0].Envelope, flipped})
	}
	for i, message := range bad {
		if rows, err := table.Decode(nil, message); err == nil || len(rows) > 0 {
			t.Errorf("damaged message %d gave %d rows (%v)", i, len(rows), err)
		}
	}
}

func FuzzDecodeTable(f *testing.F) {
	messages, err := PenaltyTable.Encode(goldenEnvelope, goldenPenalties)
	must(f, err)
	f.Add(bytes.TrimPrefix(messages[0].Body, PenaltyTable.preamble), int64(2))
	f.Fuzz(func(t *testing.T, batch []byte, count int64) {
		rows, err := PenaltyTable.Decode(nil, sealed(PenaltyTable.Name, count, append(bytes.Clone(PenaltyTable.preamble), batch...)))
		if err == nil && int64(len(rows)) != count {
			t.Fatalf("got %d rows of %d", len(rows), count)
		}
	})
}

func FuzzEnvelope(f *testing.F) {
	f.Add("Foresite-Region", "a%20b")
	f.Add("Foresite-Part", "1")
	f.Add("Foresite-Version", "2")
	f.Fuzz(func(t *testing.T, key, value string) {
		headers := headersOf(Envelope{Parts: 1})
		headers[key] = value
		envelope, err := envelopeOf(headers)
		if err != nil {
			return
		}
		if again, err := envelopeOf(headersOf(envelope)); err != nil || again != envelope || envelope.Part >= envelope.Parts {
			t.Fatalf("%+v is read back as %+v (%v)", envelope, again, err)
		}
	})
}
