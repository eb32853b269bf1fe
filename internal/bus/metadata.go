package bus

import (
	"context"
	"encoding/base64"
	"net"
	"slices"
	"strconv"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// layout is one broker's word on a topic.
type layout struct {
	// id is empty from a broker that gives topics none.
	cluster, id string
	leaders     []leader // by partition
	// replicas is the fewest that a partition has, and brokers the number that are alive.
	replicas, brokers int
	controller        string
}

type leader struct {
	// address is empty while the partition has none.
	address string
	// epoch is negative where the broker does not tell.
	epoch int32
}

// describe asks about one topic. For one that does not exist, it still tells of the cluster.
func (k *Kafka) describe(ctx context.Context, name string) (*layout, error) {
	version, err := k.chooseMetadataVersion(ctx)
	if err != nil {
		return nil, err
	}
	response, err := k.askAny(ctx, &kmsg.MetadataRequest{Version: version, Topics: []kmsg.MetadataRequestTopic{{Topic: &name}}})
	if err != nil {
		return nil, err
	}
	metadata := response.(*kmsg.MetadataResponse)
	if len(metadata.Topics) != 1 || len(metadata.Brokers) == 0 {
		return nil, kafka.LeaderNotAvailable
	}
	addresses := k.noteBrokers(metadata.Brokers)
	topic := &metadata.Topics[0]
	found := &layout{brokers: len(addresses), controller: addresses[metadata.ControllerID], leaders: make([]leader, len(topic.Partitions))}
	if topic.ErrorCode != 0 {
		return found, errorOf(topic.ErrorCode)
	}
	if len(topic.Partitions) == 0 {
		return nil, kafka.LeaderNotAvailable
	}
	if metadata.ClusterID != nil {
		found.cluster = *metadata.ClusterID
	}
	if version >= topicIDVersion {
		found.id = base64.RawURLEncoding.EncodeToString(topic.TopicID[:])
	}
	found.replicas = len(topic.Partitions[0].Replicas)
	for _, partition := range topic.Partitions {
		if partition.Partition < 0 || int(partition.Partition) >= len(found.leaders) {
			return nil, kafka.LeaderNotAvailable
		}
		found.leaders[partition.Partition] = leader{addresses[partition.Leader], partition.LeaderEpoch}
		found.replicas = min(found.replicas, len(partition.Replicas))
	}
	return found, nil
}

// noteBrokers returns their addresses by id.
func (k *Kafka) noteBrokers(brokers []kmsg.MetadataResponseBroker) map[int32]string {
	byID := map[int32]string{}
	var listed []string
	for _, broker := range brokers {
		byID[broker.NodeID] = net.JoinHostPort(broker.Host, strconv.Itoa(int(broker.Port)))
		listed = append(listed, byID[broker.NodeID])
	}
	slices.Sort(listed)
	k.addresses.list(listed)
	return byID
}

func (k *Kafka) chooseMetadataVersion(ctx context.Context) (int16, error) {
	if chosen := k.metadataVersion.Load(); chosen != 0 {
		return int16(chosen), nil
	}
	response, err := k.askAny(ctx, kmsg.NewPtrApiVersionsRequest())
	if err != nil {
		return 0, err
	}
	chosen := int16(metadataVersion)
	for _, key := range response.(*kmsg.ApiVersionsResponse).ApiKeys {
		if key.ApiKey == kmsg.Metadata.Int16() && key.MaxVersion >= topicIDVersion {
			chosen = topicIDVersion
		}
	}
	k.metadataVersion.Store(int32(chosen))
	return chosen, nil
}
