package main

import (
	"testing"

	"example.com/foresite/schemas"
)

func TestSnapshotsComeWholeOnceAndInOrder(t *testing.T) {
	regions := snapshots{}
	for _, step := range []struct {
		why                  string
		log                  string
		epoch, through, part int64
		item, want           string
	}{
		{"a reader starts in the middle of a snapshot", "a", 1, 10, 1, "x", ""},
		{"the next one begins", "a", 1, 20, 0, "p", ""},
		{"a part comes twice", "a", 1, 20, 0, "p", ""},
		{"a new owner repeats it", "a", 2, 20, 1, "s", ""},
		{"and completes it", "a", 2, 20, 0, "r", "rs"},
		{"the old owner wakes up", "a", 1, 20, 1, "q", ""},
		{"the topic is made anew", "b", 3, 5, 0, "u", ""},
		{"and its lower offsets count", "b", 3, 5, 1, "v", "uv"},
	} {
		rows, _ := regions.add(schemas.Envelope{
			Region: "east", Log: step.log, Epoch: step.epoch, Through: step.through, Part: step.part, Parts: 2, Snapshot: true,
		}, []schemas.Demand{{Title: step.item}})
		got := ""
		for _, row := range rows {
			got += row.Title
		}
		if got != step.want {
			t.Errorf("%s: got items %q, want %q", step.why, got, step.want)
		}
	}
}
