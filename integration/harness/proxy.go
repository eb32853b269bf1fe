//go:build integration || bench

package harness

import (
	"io"
	"net"
	"sync"
	"testing"
)

// Proxy forwards TCP connections, and cuts them when told to.
type Proxy struct {
	Addr string

	mu      sync.Mutex
	open    map[net.Conn]bool
	blocked bool
}

// StartProxy forwards connections to a target.
func StartProxy(t testing.TB, target string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	p := &Proxy{Addr: listener.Addr().String(), open: map[net.Conn]bool{}}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.forward(client, target) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		p.Block(true)
		running.Wait()
	})
	return p
}

// Cut closes every open connection and returns how many there were. New ones are still accepted.
func (p *Proxy) Cut() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	count := len(p.open)
	for client := range p.open {
		_ = client.Close()
	}
	clear(p.open)
	return count
}

// Block cuts every connection, new ones too, until it is called with false.
func (p *Proxy) Block(blocked bool) {
	p.mu.Lock()
	p.blocked = blocked
	p.mu.Unlock()
	if blocked {
		p.Cut()
	}
}

func (p *Proxy) forward(client net.Conn, target string) {
	defer p.drop(client)
	if !p.admit(client) {
		return
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	_, _ = io.Copy(client, server)
}

func (p *Proxy) admit(client net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open[client] = true
	return !p.blocked
}

func (p *Proxy) drop(client net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.open, client)
	_ = client.Close()
}
