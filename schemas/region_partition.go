package schemas

import (
	"encoding/json"
	"errors"
)

// RegionPartition is a message of the regions topic. The first for a region and a topic's id names the
// partition that the region keeps, however many the topic gains.
type RegionPartition struct {
	Version int    `json:"v"`
	Topic   string `json:"topic"`
	// TopicID is Kafka's, in unpadded URL-safe base 64. It is empty where Kafka gives topics none.
	TopicID   string `json:"topic_id"`
	Region    string `json:"region"`
	Partition int    `json:"partition"`
}

// ParseRegionPartition reads and checks a message of the regions topic.
func ParseRegionPartition(data []byte) (entry RegionPartition, err error) {
	if err := json.Unmarshal(data, &entry); err != nil {
		return entry, err
	}
	if entry.Region == "" || entry.Partition < 0 {
		return entry, errors.New("the entry has no region, or a negative partition")
	}
	return entry, checkVersion(entry.Version)
}
