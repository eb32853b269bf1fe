package main

import (
	"cmp"
	"errors"
	"time"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/usage"
)

// serverFlags are the flags of every command that serves HTTP.
type serverFlags struct {
	Listen               string        `group:"HTTP" placeholder:"HOST:PORT" help:"Where to listen. A port alone is on loopback; every interface is 0.0.0.0:PORT."`
	TLSCert              string        `group:"HTTP" name:"tls-cert" placeholder:"FILE" help:"Serve HTTPS with this PEM certificate."`
	TLSKey               string        `group:"HTTP" name:"tls-key" placeholder:"FILE" help:"Its key."`
	TokenFile            string        `group:"HTTP" placeholder:"FILE" help:"Require the bearer token in this file, or in FORESITE_TOKEN. It has every right. Probes and metrics stay open."`
	AllowUnauthenticated bool          `group:"HTTP" help:"Accept writes from beyond loopback without a token."`
	DrainTimeout         time.Duration `group:"HTTP" default:"20s" help:"How long work under way gets to finish after SIGTERM."`
}

// serverConfig leaves the tokens to the caller.
func (f *serverFlags) serverConfig(defaultAddress string) (config httpserver.Config, err error) {
	config = httpserver.Config{Address: cmp.Or(f.Listen, defaultAddress), AllowUnauthenticated: f.AllowUnauthenticated, Drain: f.DrainTimeout}
	config.TLS, err = secret.TLSFiles{Cert: f.TLSCert, Key: f.TLSKey}.Server()
	return config, err
}

// listenFlags are those of the control plane's servers.
type listenFlags struct {
	serverFlags `embed:""`

	ViewTokenFile   string `group:"HTTP" placeholder:"FILE" help:"A token that only opens the live page, the status and lookups. Or set FORESITE_VIEW_TOKEN."`
	EventsTokenFile string `group:"HTTP" placeholder:"FILE" help:"A token that only posts viewers' events, and no orders. Or set FORESITE_EVENTS_TOKEN."`
}

func (f *listenFlags) webConfig(defaultAddress string, writes bool) (httpserver.Config, error) {
	config, err := f.serverConfig(defaultAddress)
	if err != nil {
		return config, err
	}
	config.Writes = writes
	err = loadTokens(
		tokenSource{"--token-file", f.TokenFile, secret.Token, &config.Token},
		tokenSource{"--view-token-file", f.ViewTokenFile, secret.ViewToken, &config.ViewToken},
		tokenSource{"--events-token-file", f.EventsTokenFile, secret.EventsToken, &config.EventsToken},
	)
	return config, err
}

// listen binds --listen, or else the default address. The caller must Serve or Close the server.
func (f *listenFlags) listen(con *console, defaultAddress string, writes bool) (*httpserver.Server, error) {
	config, err := f.webConfig(defaultAddress, writes)
	if err != nil {
		return nil, err
	}
	server, err := httpserver.Listen(config, con.log)
	if errors.Is(err, httpserver.ErrExposed) {
		return nil, usage.Wrap(err)
	}
	return server, err
}
