// Package schemas defines every message that Foresite puts on Kafka and NATS, and where it goes.
//
// Events, commands, source selections, lookups and dead letters are JSON; their JSON Schemas are in
// the json folder. Penalty updates, decisions, forecasts and demand are Arrow IPC streams, whose schemas are in
// the arrow folder, with an Envelope in the message headers. Readers ignore JSON fields that they do
// not know.
package schemas

import (
	"fmt"
	"regexp"
	"strings"
)

// Version is the version of every message that this package writes. It rises only with a change
// that an older reader would misread.
const Version = 1

// Names is the prefix that sets one deployment's topics, streams and subjects apart from another's.
type Names string

// DefaultNames is the prefix of a deployment that was not given one.
const DefaultNames Names = "foresite"

var validPrefix = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9-]{0,63}$`)

// Validate reports whether both Kafka and NATS accept the prefix.
func (n Names) Validate() error {
	if !validPrefix.MatchString(string(n)) {
		return fmt.Errorf("prefix %q must be 1 to 64 letters, digits or hyphens", string(n))
	}
	return nil
}

// EventsTopic holds Event messages, keyed by region.
func (n Names) EventsTopic() string { return string(n) + ".events" }

// ForecastsTopic holds tables of Forecast rows, keyed by region.
func (n Names) ForecastsTopic() string { return string(n) + ".forecasts" }

// DemandTopic holds tables of Demand rows, keyed by region.
func (n Names) DemandTopic() string { return string(n) + ".demand" }

// DeadLettersTopic holds DeadLetter messages.
func (n Names) DeadLettersTopic() string { return string(n) + ".dead-letters" }

// RegionsTopic holds RegionPartition messages, in one partition and for ever.
func (n Names) RegionsTopic() string { return string(n) + ".regions" }

// Group is the Kafka consumer group of a service.
func (n Names) Group(service string) string { return string(n) + "." + service }

// Channel is a kind of message that has a JetStream stream of its own.
type Channel string

// The channels.
const (
	// Penalties carries tables of Penalty rows, on one subject for each region.
	Penalties Channel = "penalties"
	// Decisions carries tables of Decision rows, on one subject for each region.
	Decisions Channel = "decisions"
	// Commands carries CommandBatch messages, on one subject for each site.
	Commands Channel = "commands"
	// Sources carries SelectionBatch messages, on one subject for each site.
	Sources Channel = "sources"
)

// Stream is the name of a channel's JetStream stream.
func (n Names) Stream(channel Channel) string { return string(n) + "_" + string(channel) }

// Subject is a channel's subject for a region, or for a region and one of its sites.
func (n Names) Subject(channel Channel, regionAndSite ...string) string {
	subject := string(n) + "." + string(channel)
	for _, name := range regionAndSite {
		subject += "." + Token(name)
	}
	return subject
}

// LookupSubject is where routers answer a Lookup with a Selection.
func (n Names) LookupSubject(region string) string { return n.Subject("lookup", region) }

// CheckpointBucket is the JetStream object store that holds checkpoints.
func (n Names) CheckpointBucket() string { return string(n) + "_checkpoints" }

// Token makes a name safe as one token of a subject: every byte but ASCII letters, digits, "-" and
// "_" becomes %XX. url.PathUnescape reverses it.
func Token(name string) string {
	var token strings.Builder
	for _, c := range []byte(name) {
		if 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
			token.WriteByte(c)
		} else {
			fmt.Fprintf(&token, "%%%02X", c)
		}
	}
	return token.String()
}

func checkVersion(version int) error {
	if version < 0 || version > Version {
		return fmt.Errorf("the message has version %d, and this build reads up to %d", version, Version)
	}
	return nil
}
