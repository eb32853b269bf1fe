package node

import (
	"net/http"
	"testing"

	"github.com/nats-io/nats.go"

	"example.com/foresite/internal/base/secret"
)

func TestPeersGoOnFetchingThroughAChangeToAPeerToken(t *testing.T) {
	type tokens struct{ full, peer string }
	before, during, after := tokens{"old", ""}, tokens{"old", "new"}, tokens{"", "new"}
	for _, c := range []struct {
		holder, asker tokens
		originFetches int64
	}{
		{before, during, 1}, {during, before, 1}, {during, after, 1}, {after, during, 1}, {after, after, 1},
		{before, after, 2}, {after, tokens{}, 2}, {during, tokens{"other", "wrong"}, 2},
	} {
		r := newRig(t)
		start := func(site string, own tokens) (stop func()) {
			r.token = secret.New(own.full)
			return r.start(site, func(config *Config) { config.PeerToken = secret.New(own.peer) })
		}
		stopHolder := start("a", c.holder)
		r.command(1, "h", 0, "+/x")
		r.awaitMetric(`fills_total{result="stored"} 1`)
		if status := r.status("/_foresite/peer?item=/x"); status != http.StatusUnauthorized {
			t.Errorf("%+v: a request without a token gets %d", c, status)
		}
		_, err := r.conn.Subscribe(names.LookupSubject("metro"), func(m *nats.Msg) { _ = m.Respond([]byte(`{"sources":[{"path":"a>b"}]}`)) })
		check(t, err)
		stopAsker := start("b", c.asker)
		if _, body := r.get("b", "/x"); body != "/x" || r.fetches.Load() != c.originFetches {
			t.Errorf("%+v: got %q after %d fetches from the origin", c, body, r.fetches.Load())
		}
		stopAsker()
		stopHolder()
	}
}
