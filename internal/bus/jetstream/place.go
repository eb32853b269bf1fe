package jetstream

import natsjs "github.com/nats-io/nats.go/jetstream"

// idKey names a stream's random id in its metadata.
const idKey = "foresite_id"

// Place is a point in a stream. The zero Place is the start.
type Place struct {
	// Created and ID tell the stream from an earlier one of its name, whose sequence numbers mean nothing.
	// Created is in whole seconds, which two streams can share. ID is empty for a stream that an operator
	// or an earlier release made, and in a place that such a release stored.
	Created int64
	ID      string
	Next    uint64
}

func placeIn(stream natsjs.Stream, next uint64) Place {
	info := stream.CachedInfo()
	return Place{Created: info.Created.Unix(), ID: info.Config.Metadata[idKey], Next: next}
}

// SameStream reports whether two places are in one stream.
func (p Place) SameStream(other Place) bool {
	return p.Created == other.Created && (p.ID == other.ID || p.ID == "" || other.ID == "")
}
