package status

import (
	"context"
	"errors"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"example.com/foresite/schemas"
)

// lastTables are the envelopes of what the services last published, by service and region. They stand in for the
// regions and offsets that the leases of older releases lack.
type lastTables map[string]map[string]schemas.Envelope

func readLastTables(ctx context.Context, js natsjs.JetStream, names schemas.Names, only string) (lastTables, error) {
	tables := lastTables{}
	for service, channel := range map[string]schemas.Channel{forecaster: schemas.Penalties, placer: schemas.Decisions} {
		filter := names.Subject(channel) + ".*"
		if only != "" {
			filter = names.Subject(channel, only)
		}
		envelopes, err := lastEnvelopes(ctx, js, names.Stream(channel), filter)
		if err != nil && !errors.Is(err, natsjs.ErrStreamNotFound) {
			return nil, err
		}
		tables[service] = envelopes
	}
	return tables, nil
}

func lastEnvelopes(ctx context.Context, js natsjs.JetStream, name, filter string) (map[string]schemas.Envelope, error) {
	stream, err := js.Stream(ctx, name)
	if err != nil {
		return nil, err
	}
	info, err := stream.Info(ctx, natsjs.WithSubjectFilter(filter))
	if err != nil {
		return nil, err
	}
	byRegion := map[string]schemas.Envelope{}
	for subject := range info.State.Subjects {
		message, err := stream.GetLastMsgForSubject(ctx, subject)
		if errors.Is(err, natsjs.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if envelope, err := schemas.ParseEnvelope(message.Header.Get); err == nil {
			byRegion[envelope.Region] = envelope
		}
	}
	return byRegion, nil
}

// addLogs adds the regions that no claim names.
func (t lastTables) addLogs(logs map[string]string) {
	for _, service := range services {
		for name, envelope := range t[service] {
			if logs[name] == "" {
				logs[name] = envelope.Log
			}
		}
	}
}

func (t lastTables) addOffset(owner *Owner, name string) {
	if envelope, found := t[owner.Service][name]; found && !owner.placed && envelope.Log == owner.Log {
		owner.Offset, owner.placed = envelope.Through, true
	}
}
