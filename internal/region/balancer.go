package region

import (
	"cmp"
	"slices"

	"github.com/segmentio/kafka-go"
)

// regionBalancer is a group balancer that evens out regions rather than partitions, which hold unequal numbers.
type regionBalancer struct{ host *Host }

func (regionBalancer) ProtocolName() string      { return "foresite-regions" }
func (regionBalancer) UserData() ([]byte, error) { return nil, nil }

func (s regionBalancer) AssignGroups(members []kafka.GroupMember, partitions []kafka.Partition) kafka.GroupMemberAssignments {
	regions := func(p kafka.Partition) int { return len(s.host.byPartition[p.ID]) }
	slices.SortFunc(members, func(a, b kafka.GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(partitions, func(a, b kafka.Partition) int { return cmp.Or(regions(b)-regions(a), a.ID-b.ID) })
	assignments, loads := kafka.GroupMemberAssignments{}, make([]int, len(members))
	for _, member := range members {
		assignments[member.ID] = map[string][]int{}
	}
	for _, partition := range partitions {
		lightest := slices.Index(loads, slices.Min(loads))
		loads[lightest] += regions(partition)
		topics := assignments[members[lightest].ID]
		topics[partition.Topic] = append(topics[partition.Topic], partition.ID)
	}
	return assignments
}
