package region

import (
	"errors"
	"testing"

	"github.com/rs/zerolog"
	"github.com/segmentio/kafka-go"

	"example.com/foresite/internal/bus"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/bustest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/schemas"
)

func openHost(t *testing.T) *Host {
	t.Helper()
	client, _ := bustest.Kafka(t)
	conn, _ := bustest.NATS(t)
	host, err := Open(t.Context(), "placer", Config{
		Kafka: client, NATS: conn, Names: schemas.DefaultNames, Streams: jetstream.Config{MaxBytes: 8 << 20}, Log: zerolog.Nop(),
		Regions: []*topology.Topology{coretest.NewRegion(t, coretest.Spec(1, "origin-a")).Topo},
	})
	coretest.Must(t, err)
	return host
}

func TestALaterClaimSupersedesALeaseAndInheritsItsMarks(t *testing.T) {
	host := openHost(t)
	first, err := host.claim(t.Context(), 0)
	coretest.Must(t, err)
	elsewhere, err := host.claim(t.Context(), 1)
	coretest.Must(t, err)
	first.SetMark("held", 7)
	coretest.Must(t, first.Hold(t.Context()))

	second, err := host.claim(t.Context(), 0)
	coretest.Must(t, err)
	first.SetMark("late", 9)
	coretest.Equal(t, errors.Is(first.Hold(t.Context()), ErrSuperseded), true)
	coretest.Must(t, errors.Join(second.Hold(t.Context()), elsewhere.Hold(t.Context())))
	coretest.List(t, []int64{second.Mark("held"), second.Mark("late"), elsewhere.Mark("held")}, 7, -1, -1)
	coretest.Equal(t, second.Epoch > first.Epoch, true)
}

func TestALeaseOfTheFirstVersionIsRead(t *testing.T) {
	host := openHost(t)
	lease, err := host.claim(t.Context(), 0)
	coretest.Must(t, err)
	const farAhead = `{"v":1,"epoch":9000000000000,"marks":{"north":41},"log":"`
	for log, mark := range map[string]int64{host.Events.Log(0): 41, "another log": -1} {
		_, err = lease.bucket.PutString(t.Context(), "placer.0", farAhead+log+`"}`)
		coretest.Must(t, err)
		next, err := host.claim(t.Context(), 0)
		coretest.Must(t, err)
		coretest.List(t, []int64{next.Epoch, next.Mark("north")}, 9000000000001, mark)
	}
}

func TestSpreadEvensOutRegionsRatherThanPartitions(t *testing.T) {
	regions := []int{1, 4, 1, 2}
	balancer := &regionBalancer{topic: "t", known: func() int { return 4 }, regions: func(partition int) int { return regions[partition] }}
	got := balancer.AssignGroups([]kafka.GroupMember{{ID: "b"}, {ID: "a"}}, make([]kafka.Partition, 4))
	coretest.List(t, got["a"]["t"], 1)
	coretest.List(t, got["b"]["t"], 3, 0, 2)
}

func TestEveryPartitionThatAMemberKnowsIsAssignedThoughTheCoordinatorListsNone(t *testing.T) {
	known := 2
	leader := &regionBalancer{topic: "t", known: func() int { return known }, regions: func(int) int { return 0 }}
	own, err := leader.UserData()
	coretest.Must(t, err)
	coretest.List(t, leader.AssignGroups([]kafka.GroupMember{{ID: "a"}}, nil)["a"]["t"], 0, 1)
	got := leader.AssignGroups([]kafka.GroupMember{{ID: "a", UserData: own}, {ID: "b", UserData: []byte("3")}}, nil)
	coretest.List(t, append(got["a"]["t"], got["b"]["t"]...), 0, 1, 2)
	coretest.Equal(t, leader.hasGrown(), false)
	known++
	coretest.Equal(t, leader.hasGrown(), true)
}

func TestARecordsRegionIsItsKeyThenItsWordThenTheOnlyOne(t *testing.T) {
	host := &Host{Config: Config{Regions: []*topology.Topology{{Region: "only"}}}}
	named, unnamed := []byte(`{"item":"x","region":"word"}`), []byte(`{"item":"x"}`)
	coretest.Equal(t, host.RegionOf(&bus.Record{Key: []byte("key"), Value: named}), "key")
	coretest.Equal(t, host.RegionOf(&bus.Record{Value: named}), "word")
	coretest.Equal(t, host.RegionOf(&bus.Record{Value: unnamed}), "only")
	host.Regions = append(host.Regions, &topology.Topology{Region: "second"})
	coretest.Equal(t, host.RegionOf(&bus.Record{Value: unnamed}), "")
}
