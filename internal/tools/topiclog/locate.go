package topiclog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/schemas"
)

const quotedRegions = 8

// regionPartitions has, for each region, the partitions that begin with some of its events. Events that name
// no region are under "".
type regionPartitions map[string][]int

// sample reads the first fetch of every partition.
func sample(ctx context.Context, topic *bus.Topic) (regionPartitions, error) {
	seen := regionPartitions{}
	var event schemas.Event
	for partition := range topic.Partitions() {
		first, end, err := topic.Offsets(ctx, partition)
		var records []bus.Record
		if err == nil && first < end {
			records, err = topic.NewReader(partition, first).Read(ctx)
		}
		if err != nil && !errors.As(err, new(*bus.GapError)) {
			return nil, err
		}
		for i := range records {
			if event.Parse(records[i].Value) != nil {
				continue
			}
			if region := cmp.Or(string(records[i].Key), event.Region); !slices.Contains(seen[region], partition) {
				seen[region] = append(seen[region], partition)
			}
		}
	}
	return seen, nil
}

func (s regionPartitions) regions() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s)), func(name string) bool { return name == "" })
}

func (s regionPartitions) describe() string {
	names := s.regions()
	if len(names) == 0 {
		return ""
	}
	quoted := strings.Trim(fmt.Sprintf("%.80q", names[:min(len(names), quotedRegions)]), "[]")
	return "Among the topic's regions: " + quoted + "."
}

// partitions lists those in which the region was seen.
func (l *Log) partitions() []int {
	all := l.seen[l.config.Region]
	if !l.config.Shared && len(l.seen.regions()) <= 1 {
		all = slices.Concat(all, l.seen[""])
	}
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

func (l *Log) scattered() bool {
	return slices.ContainsFunc(l.partitions(), func(partition int) bool { return partition != l.partition })
}

// locate settles the region and its partition. That is the services' own, unless it is empty and a
// producer with another partitioner has written the region elsewhere.
func (l *Log) locate(ctx context.Context) (err error) {
	topic := l.config.Topic
	if l.seen, err = sample(ctx, topic); err != nil {
		return err
	}
	if l.config.Region == "" {
		switch names := l.seen.regions(); {
		case len(names) == 1:
			l.config.Region = names[0]
		case len(names) == 0 || slices.Contains(names, topology.DefaultRegion):
			l.config.Region = topology.DefaultRegion
		default:
			return fmt.Errorf("%s holds several regions: choose one with --region\n%s", topic.Name, l.seen.describe())
		}
	}
	l.partition = topic.Partition(l.config.Region)
	if l.first, l.end, err = topic.Offsets(ctx, l.partition); err == nil && l.end == 0 && l.scattered() {
		l.partition = l.partitions()[0]
		l.first, l.end, err = topic.Offsets(ctx, l.partition)
	}
	return err
}
