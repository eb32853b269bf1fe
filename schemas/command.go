package schemas

import (
	"encoding/json"
	"fmt"
)

// Op is what a command or a decision does.
type Op string

// The ops of a Command. A Decision may also have the others.
const (
	// OpFill stores an item that a viewer at the site asked for.
	OpFill Op = "fill"
	// OpPrefetch stores an item ahead of demand.
	OpPrefetch Op = "prefetch"
	// OpEvict drops an item.
	OpEvict Op = "evict"

	OpHit    Op = "hit"
	OpStream Op = "stream"
	// OpAdopt and OpForget correct the directory after a node's report.
	OpAdopt  Op = "adopt"
	OpForget Op = "forget"
	// OpClose and OpOpen stop and resume the use of a site as a source.
	OpClose Op = "close"
	OpOpen  Op = "open"
	// OpPrice sets the cost of the link in Path to the number in Detail.
	OpPrice Op = "price"
	// OpReshape replaces the topology with the JSON in Detail.
	OpReshape Op = "reshape"
)

// Command tells a node to store or drop an item.
type Command struct {
	// Sequence counts a site's commands from 1 within a history, without gaps.
	Sequence uint64 `json:"sequence"`
	// Offset is that of the event which the command follows from.
	Offset int64  `json:"offset"`
	Time   int64  `json:"time"`
	Op     Op     `json:"op"`
	Item   string `json:"item"`
	Size   int64  `json:"size"`
	// Path leads from the chosen source to the site, such as "origin>v1>v2". An eviction has none.
	Path string `json:"path,omitempty"`
	// Group, when not zero, joins the prefetches of one item at one time into a multicast.
	Group uint32 `json:"group,omitempty"`
	// Home and Bypass are as in a Source.
	Home   string `json:"home,omitempty"`
	Bypass string `json:"bypass,omitempty"`
}

// CommandBatch is a run of one site's commands. Pass every batch through a Cursor.
type CommandBatch struct {
	Version int    `json:"v"`
	Region  string `json:"region"`
	Site    string `json:"site"`
	// Epoch rises whenever another placer takes the region over.
	Epoch uint64 `json:"epoch"`
	// History changes when the placer's state was built afresh, such as for another policy.
	History string `json:"history"`
	// After is the sequence number of the command before this batch, which may hold none.
	After    uint64    `json:"after"`
	Commands []Command `json:"commands"`
	// Orders are those that a node enforces itself. The recent ones come again with each change, takeover
	// and inventory, so a node that was away misses none.
	Orders []Order `json:"orders,omitempty"`
}

// Order covers an item, a title with its parts, or a folder with everything under it.
type Order struct {
	Item string `json:"item"`
	// Purge names the item's latest purge or withdrawal. A node that has not met it drops all that is covered.
	Purge string `json:"purge,omitempty"`
	// Block refuses playback until an order has Lift, so that a placer which lost its state lifts nothing.
	Block bool `json:"block,omitempty"`
	Lift  bool `json:"lift,omitempty"`
}

// ParseCommandBatch reads and checks a message of the Commands channel.
func ParseCommandBatch(data []byte) (*CommandBatch, error) {
	var batch CommandBatch
	if err := json.Unmarshal(data, &batch); err != nil {
		return nil, err
	}
	if err := checkVersion(batch.Version); err != nil {
		return nil, err
	}
	for i, command := range batch.Commands {
		switch {
		case command.Sequence != batch.After+uint64(i)+1 || command.Sequence == 0:
			return nil, fmt.Errorf("command %d is out of sequence", command.Sequence)
		case command.Op != OpFill && command.Op != OpPrefetch && command.Op != OpEvict:
			return nil, fmt.Errorf("command %d has the unknown op %.40q", command.Sequence, command.Op)
		case command.Item == "" || command.Size < 0:
			return nil, fmt.Errorf("command %d has no item, or a negative size", command.Sequence)
		}
	}
	return &batch, nil
}

// Cursor is a node's place in its commands. A node stores it with its files.
type Cursor struct {
	Epoch   uint64 `json:"epoch"`
	History string `json:"history"`
	// Applied is the sequence number of the last command applied. The node advances it.
	Applied uint64 `json:"applied"`
}

// Admit returns the commands of a batch that are still to be applied: none from a stale placer, and
// none twice. It reports resync when commands were missed or a new history began; the node then sends
// its inventory, so that the placer can correct its view.
func (c *Cursor) Admit(batch *CommandBatch) (commands []Command, resync bool) {
	if batch.Epoch < c.Epoch {
		return nil, false
	}
	if batch.History != c.History || batch.After > c.Applied {
		c.Applied, resync = batch.After, true
	}
	c.Epoch, c.History = batch.Epoch, batch.History
	return batch.Commands[min(c.Applied-batch.After, uint64(len(batch.Commands))):], resync
}

// Lookup asks a router where a site should fetch an item from.
type Lookup struct {
	Version int    `json:"v,omitempty"`
	Site    string `json:"site"`
	Item    string `json:"item"`
}

// Source is a place to fetch from.
type Source struct {
	Site string `json:"site"`
	// Path leads from Site to the site that asked.
	Path string `json:"path"`
	URL  string `json:"url,omitempty"`
	// Home, in a pool, is the site on Path to ask in place of Site. It fetches along the part of Path that leads
	// to it. Only a path with a Home may pass a site twice.
	Home string `json:"home,omitempty"`
	// Bypass names the sites on Path that must not be asked to pass the item on, such as "v1>v3".
	Bypass string `json:"bypass,omitempty"`
}

// Selection ranks the sources of an item for a site: the best first, the origin last. It answers a
// Lookup, and follows every decision that moves bytes.
type Selection struct {
	// Version is set in the answer to a lookup.
	Version int `json:"v,omitempty"`
	// Offset is that of the event which the decision follows from, or of the router's view.
	Offset int64 `json:"offset"`
	// Op is the decision's. It is empty in the answer to a lookup.
	Op   Op     `json:"op,omitempty"`
	Item string `json:"item"`
	// Held says, in the answer to a lookup, that the asking site has the item or is filling it.
	Held    bool     `json:"held,omitempty"`
	Sources []Source `json:"sources"`
	// Error says why a lookup has no answer.
	Error string `json:"error,omitempty"`
}

// SelectionBatch is a run of one site's source selections, in the order decided.
type SelectionBatch struct {
	Version int    `json:"v"`
	Region  string `json:"region"`
	Site    string `json:"site"`
	// Epoch is that of the placer which decided.
	Epoch      uint64      `json:"epoch"`
	Selections []Selection `json:"selections"`
}
