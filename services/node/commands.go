package node

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/bus/jetstream"
	"example.com/foresite/schemas"
	"example.com/foresite/services/internal/nodeorders"
	"example.com/foresite/services/node/internal/store"
)

// backlogCommands is how many waiting commands are read before any is applied.
const backlogCommands = 50_000

// delivery is a message of the commands stream. Its batch is nil if it could not be read.
type delivery struct {
	batch *schemas.CommandBatch
	place jetstream.Place
}

func (n *node) followCommands(ctx context.Context) {
	if declines, err := n.NATS.Subscribe(n.Names.Subject(schemas.Sources, n.region, n.Site), n.noteSelections); err == nil {
		defer func() { _ = declines.Unsubscribe() }()
	}
	select {
	case <-n.store.Complete():
	case <-ctx.Done():
	}
	for warned := false; ctx.Err() == nil; pause(ctx, retryTime) {
		err := n.follow(ctx)
		if ctx.Err() == nil && !warned {
			warned = true
			n.Log.Warn().Err(err).Msg("cannot read commands; trying again")
		}
	}
}

// noteSelections frees the memory of misses that will not be stored. Nothing depends on its messages.
func (n *node) noteSelections(message *nats.Msg) {
	if !bytes.Contains(message.Data, []byte(`"`+schemas.OpStream+`"`)) {
		return // every miss has a selection, and those that are stored are not worth parsing
	}
	var batch schemas.SelectionBatch
	if json.Unmarshal(message.Data, &batch) != nil {
		return
	}
	for _, selection := range batch.Selections {
		if selection.Op == schemas.OpStream {
			n.cache.Decline(selection.Item)
		}
	}
}

func (n *node) follow(ctx context.Context) error {
	if !n.NATS.IsConnected() {
		return nats.ErrDisconnected
	}
	streams, err := jetstream.Attach(n.NATS, n.Names, n.Log)
	if err != nil {
		return err
	}
	state := n.snapshot()
	follower := streams.Follow(schemas.Commands, n.Names.Subject(schemas.Commands, n.region, n.Site), streamPlace(&state))
	defer follower.Close()
	if err := follower.Open(ctx); err != nil {
		return err
	}
	n.Log.Info().Uint64("applied", state.Cursor.Applied).Msg("following commands")
	for {
		backlog, err := n.readBacklog(ctx, follower)
		if err != nil {
			return err
		}
		n.apply(backlog)
	}
}

// readBacklog waits for one message, and adds those that are already behind it.
func (n *node) readBacklog(ctx context.Context, follower *jetstream.Follower) ([]delivery, error) {
	first, err := n.read(ctx, follower)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, retryTime)
	defer cancel()
	backlog := []delivery{first}
	for commands := 0; follower.Pending() > 0 && commands < backlogCommands; commands++ {
		next, err := n.read(ctx, follower)
		if err != nil {
			break // what has come is applied, and the next call meets any lasting failure
		}
		backlog = append(backlog, next)
		if next.batch != nil {
			commands += len(next.batch.Commands)
		}
	}
	return backlog, nil
}

func (n *node) read(ctx context.Context, follower *jetstream.Follower) (delivery, error) {
	message, place, err := follower.Next(ctx)
	if err != nil {
		return delivery{}, err
	}
	batch, err := schemas.ParseCommandBatch(message.Data)
	if err == nil && (batch.Region != n.region || batch.Site != n.Site) {
		batch, err = nil, errors.New("it is for another site")
	}
	if err != nil {
		n.Log.Error().Err(err).Uint64("message", place.Next).Msg("skipped a batch of commands")
	}
	return delivery{batch, place}, nil
}

func (n *node) apply(backlog []delivery) {
	n.mu.Lock()
	defer n.mu.Unlock()
	commands, orders := n.admit(backlog)
	defer n.obey(orders) // after the evictions that they came with, so that little is left to report
	// A node that was away need not fetch what it would evict a moment later.
	lastEviction := map[string]int{}
	for i, command := range commands {
		if command.Op == schemas.OpEvict {
			lastEviction[command.Item] = i
		}
	}
	for i, command := range commands {
		if command.Op != schemas.OpEvict && i < lastEviction[command.Item] {
			continue
		}
		if err := n.cache.Apply(command); err != nil {
			n.Log.Error().Err(err).Str("op", string(command.Op)).Str("item", command.Item).Msg("cannot carry out a command")
			if command.Op == schemas.OpEvict || errors.Is(err, store.ErrNoRoom) {
				notify(n.wantInventory) // the store holds something that the placer does not count
			}
			defer n.reportLost(command.Item) // once the store matches the cursor
		}
	}
	notify(n.stateChanged)
}

// obey takes up the operator's orders. It needs the lock.
func (n *node) obey(orders []schemas.Order) {
	if len(orders) == 0 {
		return
	}
	var purges []string
	n.state.Orders, purges = nodeorders.Merge(n.state.Orders, orders)
	n.cache.Block(n.state.Orders)
	if len(purges) == 0 {
		return
	}
	dropped, err := n.cache.Purge(purges)
	if err != nil {
		n.Log.Error().Err(err).Strs("orders", purges).Msg("cannot drop all that a purge covers")
	}
	for _, item := range dropped {
		n.reportLost(item)
	}
}

// admit moves the cursor over a backlog, and returns the commands that are new, and the orders.
func (n *node) admit(backlog []delivery) (commands []schemas.Command, orders []schemas.Order) {
	state := &n.state
	for _, d := range backlog {
		if !d.place.SameStream(streamPlace(state)) {
			state.Cursor.Epoch = 0 // epochs of a stream that is gone must not fence out the placers of this one
		}
		state.StreamCreated, state.StreamID, state.StreamNext = d.place.Created, d.place.ID, d.place.Next+1
		if d.batch == nil {
			continue
		}
		if d.batch.Epoch >= state.Cursor.Epoch {
			orders = append(orders, d.batch.Orders...)
		}
		admitted, resync := state.Cursor.Admit(d.batch)
		if resync {
			notify(n.wantInventory)
		}
		state.Cursor.Applied += uint64(len(admitted))
		commands = append(commands, admitted...)
	}
	return commands, orders
}

func streamPlace(state *store.State) jetstream.Place {
	return jetstream.Place{Created: state.StreamCreated, ID: state.StreamID, Next: state.StreamNext}
}

func (n *node) snapshot() store.State {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.state
}
