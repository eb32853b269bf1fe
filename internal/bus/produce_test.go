package bus_test

import (
	"bytes"
	"fmt"
	"testing"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/bustest"
	"example.com/foresite/schemas"
)

var eventsTopic = schemas.DefaultNames.EventsTopic()

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRecordsComeBackInOrderAcrossBatchesAndFetches(t *testing.T) {
	client, _ := bustest.Kafka(t)
	topic := bustest.Topic(t, client, eventsTopic)
	sent := make([]bus.Record, 3000)
	for i := range sent {
		sent[i].Value = fmt.Appendf(nil, "%01000d", i)
		sent[i].SetHeader("n", fmt.Sprint(i))
	}
	last, err := topic.Produce(t.Context(), "metro", sent...)
	must(t, err)
	got := bustest.Records(t, topic, topic.Partition("metro"))
	if last != 2999 || len(got) != len(sent) {
		t.Fatalf("the last offset is %d, and %d records came back", last, len(got))
	}
	for i, record := range got {
		if record.Offset != int64(i) || string(record.Key) != "metro" || !bytes.Equal(record.Value, sent[i].Value) || record.Header("n") != fmt.Sprint(i) {
			t.Fatalf("record %d is %+v", i, record)
		}
	}
}
