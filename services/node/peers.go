package node

import (
	"net/http"

	"example.com/foresite/services/node/internal/fetch"
)

// peerTokens has the server's token first, which is the one that nodes without a peer token expect.
func (n *node) peerTokens() fetch.PeerTokens {
	return fetch.PeerTokens{n.Server.Token(), n.PeerToken}
}

func (n *node) mountPeers() {
	n.PeerToken.LogTo(n.Log)
	tokens := n.peerTokens()
	n.Server.HandlePublic("GET "+fetch.PeerPath, tokens.Guard(http.HandlerFunc(n.cache.ServePeer)))
	exposed := !n.Server.Addr().IP.IsLoopback()
	switch {
	case !tokens.Required() && exposed:
		n.Log.Warn().Msg("listening beyond loopback without a token, so anyone who reaches this port can fetch as a peer: give every node the same --peer-token-file")
	case n.Server.Token().IsSet() && n.PeerToken.IsSet():
		n.Log.Warn().Msg("peers are shown both tokens: once every node has the peer token, take --token-file and FORESITE_TOKEN away from the nodes")
	case n.PeerToken.IsSet() && exposed && !n.Server.HasTLS():
		n.Log.Warn().Msg("without TLS, the peer token crosses the network in the clear")
	}
}
