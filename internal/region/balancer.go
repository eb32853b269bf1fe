package region

import (
	"cmp"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/segmentio/kafka-go"
)

// regionBalancer is a group balancer that evens out regions rather than partitions, which hold unequal numbers.
//
// It counts the partitions by what the members know. The list that kafka-go offers is empty, without an error, when
// the coordinator has yet to learn of the topic, and nothing would ever end such a generation.
type regionBalancer struct {
	topic   string
	known   func() int
	regions func(partition int) int
	// offered is the number of partitions that this member last joined with.
	offered atomic.Int64
}

func (*regionBalancer) ProtocolName() string { return "foresite-regions" }

// UserData differs once the topic has grown, which makes the coordinator begin a new generation.
func (b *regionBalancer) UserData() ([]byte, error) {
	b.offered.Store(int64(b.known()))
	return strconv.AppendInt(nil, b.offered.Load(), 10), nil
}

func (b *regionBalancer) hasGrown() bool { return int64(b.known()) > b.offered.Load() }

func (b *regionBalancer) AssignGroups(members []kafka.GroupMember, listed []kafka.Partition) kafka.GroupMemberAssignments {
	count := max(b.known(), len(listed))
	assignments, loads := kafka.GroupMemberAssignments{}, make([]int, len(members))
	for _, member := range members {
		assignments[member.ID] = map[string][]int{}
		offered, _ := strconv.Atoi(string(member.UserData)) // earlier releases send none
		count = max(count, offered)
	}
	partitions := make([]int, count)
	for i := range partitions {
		partitions[i] = i
	}
	slices.SortFunc(members, func(a, b kafka.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortStableFunc(partitions, func(x, y int) int { return b.regions(y) - b.regions(x) })
	for _, partition := range partitions {
		lightest := slices.Index(loads, slices.Min(loads))
		loads[lightest] += b.regions(partition)
		topics := assignments[members[lightest].ID]
		topics[b.topic] = append(topics[b.topic], partition)
	}
	return assignments
}
