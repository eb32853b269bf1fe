package node

import (
	"net/http"
	"slices"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/services/node/internal/fetch"
)

// peerTokens has the server's token first, which is the one that nodes without a peer token expect.
func (n *node) peerTokens() fetch.PeerTokens {
	tokens := fetch.PeerTokens{n.Server.Token(), n.PeerToken}
	return slices.DeleteFunc(tokens, func(token secret.Text) bool { return !token.IsSet() })
}

func (n *node) mountPeers() {
	tokens := n.peerTokens()
	n.Server.HandlePublic("GET "+fetch.PeerPath, tokens.Guard(http.HandlerFunc(n.cache.ServePeer)))
	exposed := !n.Server.Addr().IP.IsLoopback()
	switch {
	case len(tokens) == 0 && exposed:
		n.Log.Warn().Msg("listening beyond loopback without a token, so anyone who reaches this port can fetch as a peer: give every node the same --peer-token-file")
	case len(tokens) == 2:
		n.Log.Warn().Msg("peers are shown both tokens: once every node has the peer token, take --token-file and FORESITE_TOKEN away from the nodes")
	case n.PeerToken.IsSet() && exposed && !n.Server.HasTLS():
		n.Log.Warn().Msg("without TLS, the peer token crosses the network in the clear")
	}
}
