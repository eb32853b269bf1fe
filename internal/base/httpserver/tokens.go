package httpserver

import (
	"context"
	"net/http"
	"strings"
)

func (c Config) hasToken() bool {
	return c.Token.WasEverSet() || c.ViewToken.WasEverSet() || c.EventsToken.WasEverSet()
}

// role is what a request's token is.
type role int

const (
	stranger role = iota
	operator
	viewer
	sender
)

// roleOf takes a token that two files have come to hold for neither, or its holder would get the rights of both.
func (c Config) roleOf(r *http.Request) role {
	if !c.hasToken() {
		return operator
	}
	token := TokenOf(r)
	switch full, view, events := c.Token.Is(token), c.ViewToken.Is(token), c.EventsToken.Is(token); {
	case full && !view && !events:
		return operator
	case view && !full && !events:
		return viewer
	case events && !full && !view:
		return sender
	}
	return stranger
}

// Handle mounts a handler that only shows something. If the server has any token, it needs Token or ViewToken.
func (s *Server) Handle(pattern string, handler http.Handler) {
	c := &s.config
	if c.hasToken() && !c.Token.IsSet() && !c.ViewToken.IsSet() {
		s.log.Warn().Str("route", pattern).Msg("only the events token is set, so nobody may view this: add --view-token-file or --token-file")
	}
	s.mount(pattern, func(w http.ResponseWriter, r *http.Request) {
		switch c.roleOf(r) {
		case operator, viewer:
			handler.ServeHTTP(w, r)
		case sender:
			http.Error(w, "the events token cannot view", http.StatusForbidden)
		default:
			AskForToken(w)
		}
	})
}

// HandleWrites mounts a handler that changes something, and that must ask MayOrder before it takes an order. If the
// server has any token, it needs Token or EventsToken. Without one it refuses what another site's page sends
// through a browser, which could otherwise reach loopback.
func (s *Server) HandleWrites(pattern string, handler http.Handler) {
	c := &s.config
	if c.hasToken() && !c.Token.IsSet() && !c.EventsToken.IsSet() {
		s.log.Warn().Str("route", pattern).Msg("only the view token is set, so nobody may write here: add --events-token-file or --token-file")
	}
	s.mount(pattern, func(w http.ResponseWriter, r *http.Request) {
		asker := c.roleOf(r)
		_, _, remembered := r.BasicAuth() // a browser adds these by itself
		switch {
		case asker == viewer:
			http.Error(w, "the view token cannot write", http.StatusForbidden)
		case asker == stranger:
			AskForToken(w)
		case !c.mayWrite(s.Addr()):
			http.Error(w, ErrExposed.Error(), http.StatusForbidden)
		case r.Header.Get("Origin") != "" && (remembered || !c.hasToken()):
			http.Error(w, "a web page can write only with a bearer token", http.StatusForbidden)
		case asker == operator:
			handler.ServeHTTP(w, r)
		default:
			handler.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), eventsOnly{}, true)))
		}
	})
}

// eventsOnly is the key that marks a request's context.
type eventsOnly struct{}

// MayOrder is false for a write that came with the events token.
func MayOrder(r *http.Request) bool { return r.Context().Value(eventsOnly{}) == nil }

// TokenOf returns a request's bearer token or, for browsers, the password of any user.
func TokenOf(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	_, password, _ := r.BasicAuth()
	return password
}

// AskForToken answers a request that has no known token.
func AskForToken(w http.ResponseWriter) {
	w.Header()["Www-Authenticate"] = []string{`Bearer realm="foresite"`, `Basic realm="foresite"`}
	http.Error(w, "send the token as Authorization: Bearer TOKEN", http.StatusUnauthorized)
}
