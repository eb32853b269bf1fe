package replay

import (
	"context"
	"errors"
	"fmt"

	"github.com/tidwall/gjson"

	"example.com/foresite/internal/backtest/engine"
	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/region"
	"example.com/foresite/schemas"
)

// nodes are the simulated cache nodes. Each takes its commands and source selections from NATS, as a
// real one does. The decisions only say in which order the nodes act: a transfer that was decided
// but not commanded fails the replay.
type nodes struct {
	*engine.SimulatedNodes
	host       *region.Host
	topo       *topology.Topology
	commands   inbox[schemas.Command]
	selections inbox[selection]
}

// selection is what a simulated node needs of a schemas.Selection: the item, and the best source's path.
type selection struct{ item, path string }

// inbox sorts what arrives by site.
type inbox[T any] struct {
	arrivals chan delivery[T]
	waiting  [][]T
	taken    int64
}

type delivery[T any] struct {
	site    topology.SiteID
	entries []T
}

func newNodes(host *region.Host, topo *topology.Topology) *nodes {
	n := &nodes{SimulatedNodes: engine.NewSimulatedNodes(topo, engine.DefaultFlowDelay), host: host, topo: topo}
	n.commands.arrivals, n.selections.arrivals = make(chan delivery[schemas.Command], 256), make(chan delivery[selection], 256)
	return n
}

func (in *inbox[T]) take(ctx context.Context, site topology.SiteID) (*T, error) {
	for len(*model.At(&in.waiting, site)) == 0 {
		select {
		case arrived := <-in.arrivals:
			if queue := model.At(&in.waiting, arrived.site); len(*queue) == 0 {
				*queue = arrived.entries
			} else {
				*queue = append(*queue, arrived.entries...)
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	next := &in.waiting[site][0]
	in.waiting[site] = in.waiting[site][1:]
	in.taken++
	return next, nil
}

func (in *inbox[T]) fill(ctx context.Context, n *nodes, channel schemas.Channel, parse func([]byte) (string, []T, error)) error {
	follower := n.host.JetStream.Follow(channel, n.host.Names.Subject(channel, n.topo.Region)+".*", jetstream.Place{})
	defer follower.Close()
	for {
		message, _, err := follower.Next(ctx)
		if err != nil {
			return region.Finish(ctx, err)
		}
		name, entries, err := parse(message.Data)
		if err != nil {
			return fmt.Errorf("a message on %s: %w", message.Subject, err)
		}
		site, _ := n.topo.Site(name)
		select {
		case in.arrivals <- delivery[T]{site, entries}:
		case <-ctx.Done():
			return nil
		}
	}
}

func (n *nodes) receiveCommands(ctx context.Context) error {
	cursors := map[string]schemas.Cursor{}
	return n.commands.fill(ctx, n, schemas.Commands, func(data []byte) (string, []schemas.Command, error) {
		batch, err := schemas.ParseCommandBatch(data)
		if err != nil {
			return "", nil, err
		}
		cursor := cursors[batch.Site]
		commands, _ := cursor.Admit(batch)
		cursor.Applied += uint64(len(commands))
		cursors[batch.Site] = cursor
		return batch.Site, commands, nil
	})
}

func (n *nodes) receiveSelections(ctx context.Context) error {
	previous := map[string]string{}
	return n.selections.fill(ctx, n, schemas.Sources, func(data []byte) (site string, selections []selection, _ error) {
		batch := string(data)
		site = gjson.Get(batch, "site").Str
		if site == "" {
			return "", nil, errors.New("it names no site")
		}
		if previous[site] != batch { // or else it was stored twice
			gjson.Get(batch, "selections").ForEach(func(_, one gjson.Result) bool {
				selections = append(selections, selection{one.Get("item").Str, one.Get("sources.0.path").Str})
				return true
			})
		}
		previous[site] = batch
		return site, selections, nil
	})
}

// act waits for what a site's node is told about a decision, and checks that the two agree.
func (n *nodes) act(ctx context.Context, d *model.Decision, row *schemas.Decision) error {
	if d.Op.Commands() {
		got, err := n.commands.take(ctx, d.Site)
		if err != nil {
			return err
		}
		want := schemas.Command{
			Sequence: d.Sequence, Offset: d.Offset, Time: d.Time, Op: row.Op, Item: row.Item, Size: d.Size, Path: row.Path, Group: d.Group,
			// These tell a real node how to keep to the path, and are no part of the decision.
			Home: got.Home, Bypass: got.Bypass,
		}
		if *got != want {
			return fmt.Errorf("site %s was commanded %+v, not %+v", row.Site, *got, want)
		}
	}
	if d.Path == nil {
		return nil
	}
	got, err := n.selections.take(ctx, d.Site)
	if err == nil && *got != (selection{row.Item, row.Path}) {
		return fmt.Errorf("site %s was sent along %q for %q, not along %s for %q", row.Site, got.path, got.item, row.Path, row.Item)
	}
	return err
}
