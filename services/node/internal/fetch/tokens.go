package fetch

import (
	"net/http"
	"slices"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
)

// secondTokenHeader carries the second of two tokens, since a request has only one Authorization.
const secondTokenHeader = "Foresite-Peer-Token"

// PeerTokens are a node's two tokens, of which any may be unset. It shows peers all and accepts any, so a region can change
// from one to another node by node. Earlier releases read only the first.
type PeerTokens []secret.Text

func (t PeerTokens) show(header http.Header) {
	name, scheme := "Authorization", "Bearer "
	for _, token := range t {
		if text := token.Reveal(); text != "" {
			header.Set(name, scheme+text)
			name, scheme = secondTokenHeader, ""
		}
	}
}

// Required reports whether peers must show a token. Once they must, that stays so.
func (t PeerTokens) Required() bool { return slices.ContainsFunc(t, secret.Text.WasEverSet) }

// Guard lets through the requests that show one of the tokens, or all if none is required.
func (t PeerTokens) Guard(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		first, second := httpserver.TokenOf(r), r.Header.Get(secondTokenHeader)
		isShown := func(token secret.Text) bool { return token.Is(first) || token.Is(second) }
		if t.Required() && !slices.ContainsFunc(t, isShown) {
			httpserver.AskForToken(w)
			return
		}
		r.Header.Del(secondTokenHeader) // so that nothing can pass it on to the origin
		handler.ServeHTTP(w, r)
	})
}
