package fetch

import (
	"net/http"
	"slices"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
)

// secondTokenHeader carries the second of two tokens, since a request has only one Authorization.
const secondTokenHeader = "Foresite-Peer-Token"

// PeerTokens are a node's none, one or two tokens. It shows peers all and accepts any, so a region can change
// from one to another node by node. Earlier releases read only the first.
type PeerTokens []secret.Text

func (t PeerTokens) show(header http.Header) {
	if len(t) > 0 {
		header.Set("Authorization", "Bearer "+t[0].Reveal())
	}
	if len(t) > 1 {
		header.Set(secondTokenHeader, t[1].Reveal())
	}
}

// Guard lets through the requests that show one of the tokens, or all if there is none.
func (t PeerTokens) Guard(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		first, second := httpserver.TokenOf(r), r.Header.Get(secondTokenHeader)
		isShown := func(token secret.Text) bool { return token.Is(first) || token.Is(second) }
		if len(t) > 0 && !slices.ContainsFunc(t, isShown) {
			httpserver.AskForToken(w)
			return
		}
		r.Header.Del(secondTokenHeader) // so that nothing can pass it on to the origin
		handler.ServeHTTP(w, r)
	})
}
