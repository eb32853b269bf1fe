package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"example.com/foresite/schemas"
)

// Weakness is a topic or a stream that the loss of one server could cost acknowledged messages.
type Weakness struct{ Name, Reason string }

// WeakTopics looks once at each of a deployment's topics, and leaves out those that it cannot see.
func (k *Kafka) WeakTopics(ctx context.Context, names schemas.Names, config TopicConfig) (weak []Weakness) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	for _, name := range TopicsOf(names) {
		found, err := k.describe(ctx, name)
		if err != nil {
			continue
		}
		settings, _ := k.settings(ctx, name) // without them, the replicas can still be judged
		wanted := cmp.Or(config.Replicas, min(defaultReplicas, found.brokers))
		if reason := weakness(found.replicas, wanted, settings); reason != "" {
			weak = append(weak, Weakness{name, reason})
		}
	}
	return weak
}

func weakness(replicas, wanted int, settings map[string]string) string {
	inSync, err := strconv.Atoi(settings["min.insync.replicas"])
	switch {
	case replicas < wanted:
		return fmt.Sprintf("its replicas are %d and not %d; add some with kafka-reassign-partitions.sh, and set min.insync.replicas=%d",
			replicas, wanted, inSyncFor(wanted))
	case err == nil && inSync < inSyncFor(replicas):
		return fmt.Sprintf("one broker alone may acknowledge a write; set min.insync.replicas=%d", inSyncFor(replicas))
	case replicas > 1 && settings["unclean.leader.election.enable"] == "true":
		return "a replica that lacks records may become its leader; set unclean.leader.election.enable=false"
	}
	return ""
}

// RefuseCompacted fails if Kafka compacts the topic. Without the right to ask, it warns.
func (k *Kafka) RefuseCompacted(ctx context.Context, name string) error {
	return k.retry(ctx, "use the Kafka topic "+name, func(ctx context.Context) error {
		settings, err := k.settings(ctx, name)
		if errors.Is(err, kafka.TopicAuthorizationFailed) {
			k.log.Warn().Str("topic", name).Msg("not allowed to check that the topic's cleanup.policy is delete")
			return nil
		}
		if strings.Contains(settings["cleanup.policy"], "compact") {
			return permanentError{errors.New("it is compacted, which keeps only the last event of each region: set cleanup.policy=delete")}
		}
		return err
	})
}

func (k *Kafka) settings(ctx context.Context, name string) (map[string]string, error) {
	response, err := k.askAny(ctx, &kmsg.DescribeConfigsRequest{Version: describeConfigsVersion, Resources: []kmsg.DescribeConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: name,
		ConfigNames: []string{"cleanup.policy", "min.insync.replicas", "unclean.leader.election.enable"},
	}}})
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, resource := range response.(*kmsg.DescribeConfigsResponse).Resources {
		if resource.ErrorCode != 0 {
			return nil, errorOf(resource.ErrorCode)
		}
		for _, entry := range resource.Configs {
			if entry.Value != nil {
				settings[entry.Name] = *entry.Value
			}
		}
	}
	return settings, nil
}
