package bus

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// hedgeAfter is how long one broker has a request to itself that any could answer.
	hedgeAfter = 500 * time.Millisecond
	// probeTimeout is when a broker counts as hung for a consumer group, whose sessions last three times as long.
	probeTimeout = 2 * time.Second
	// hungFor covers the few dials of one attempt to join a group.
	hungFor = 5 * time.Second
)

// addressBook is what is known of the brokers' addresses.
type addressBook struct {
	mu sync.Mutex
	// given are the operator's addresses, and listed those of the cluster's last metadata.
	given, listed []string
	// first is asked before the others.
	first  string
	hungAt map[string]time.Time
}

func (b *addressBook) inOrder() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := b.all()
	at := max(0, slices.Index(all, b.first))
	return slices.Concat(all[at:], all[:at])
}

func (b *addressBook) all() []string {
	all := slices.Clone(b.given)
	for _, address := range b.listed {
		if !slices.Contains(all, address) {
			all = append(all, address)
		}
	}
	return all
}

func (b *addressBook) list(addresses []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.listed = addresses
}

func (b *addressBook) prefer(address string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.first = address
}

// rotate gives another broker the next word. One that is cut off from its cluster goes on naming old leaders.
func (b *addressBook) rotate() {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := b.all()
	b.first = all[(slices.Index(all, b.first)+1)%len(all)]
}

func (b *addressBook) noteHung(address string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hungAt[address] = time.Now()
}

func (b *addressBook) isHung(address string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Since(b.hungAt[address]) < hungFor
}

// askAny returns the first answer of any broker. It asks another whenever one fails or is slow, so a hung one costs little.
func (k *Kafka) askAny(ctx context.Context, request kmsg.Request) (_ kmsg.Response, failure error) {
	type result struct {
		address  string
		response kmsg.Response
		err      error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	unasked := k.addresses.inOrder()
	results := make(chan result, len(unasked))
	for open := 0; open > 0 || len(unasked) > 0; {
		var hedge <-chan time.Time
		if len(unasked) > 0 {
			go func(address string) {
				response, err := k.ask(ctx, address, request)
				results <- result{address, response, err}
			}(unasked[0])
			open, unasked, hedge = open+1, unasked[1:], time.After(hedgeAfter)
		}
		select {
		case got := <-results:
			if got.err == nil {
				k.addresses.prefer(got.address)
				return got.response, nil
			}
			if failure == nil || isPermanent(got.err) {
				failure = got.err
			}
			open--
		case <-hedge:
		}
	}
	return nil, failure
}

// probe fails for an address that hangs, or that hangs up, as a proxy does whose broker is gone.
func (k *Kafka) probe(ctx context.Context, address string) (err error) {
	if k.addresses.isHung(address) {
		return context.DeadlineExceeded
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	began := time.Now()
	for range 2 { // the first may meet an idle connection that has since been closed
		if _, err = k.ask(ctx, address, kmsg.NewPtrApiVersionsRequest()); err == nil {
			return nil
		}
	}
	if time.Since(began) >= probeTimeout {
		k.addresses.noteHung(address)
	}
	return err
}

// dialIfAnswering is the dial of consumer groups, which would stay with the first address that accepts a
// connection, whatever comes of it.
func (k *Kafka) dialIfAnswering(ctx context.Context, network, address string) (net.Conn, error) {
	if err := k.probe(ctx, address); err != nil {
		return nil, fmt.Errorf("the broker at %s does not answer: %w", address, explain(err))
	}
	if k.transport.Dial != nil {
		return k.transport.Dial(ctx, network, address)
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}
