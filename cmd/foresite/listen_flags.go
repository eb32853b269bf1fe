package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"example.com/foresite/internal/base/httpserver"
	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/usage"
)

// listenFlags are the flags of every command that serves HTTP.
type listenFlags struct {
	Listen               string        `group:"HTTP" placeholder:"HOST:PORT" help:"Where to listen. A port alone is on loopback; every interface is 0.0.0.0:PORT."`
	TLSCert              string        `group:"HTTP" name:"tls-cert" placeholder:"FILE" help:"Serve HTTPS with this PEM certificate."`
	TLSKey               string        `group:"HTTP" name:"tls-key" placeholder:"FILE" help:"Its key."`
	TokenFile            string        `group:"HTTP" placeholder:"FILE" help:"Require the bearer token in this file, or in FORESITE_TOKEN. Probes and metrics stay open."`
	AllowUnauthenticated bool          `group:"HTTP" help:"Accept writes from beyond loopback without a token."`
	DrainTimeout         time.Duration `group:"HTTP" default:"20s" help:"How long work under way gets to finish after SIGTERM."`
}

func (f *listenFlags) webConfig(defaultAddress string, writes bool) (config httpserver.Config, err error) {
	config = httpserver.Config{
		Address: cmp.Or(f.Listen, defaultAddress), Writes: writes, AllowUnauthenticated: f.AllowUnauthenticated, Drain: f.DrainTimeout,
	}
	if config.Token, err = secret.Load(f.TokenFile, "FORESITE_TOKEN"); err != nil {
		return config, fmt.Errorf("--token-file: %w", err)
	}
	config.TLS, err = secret.TLSFiles{Cert: f.TLSCert, Key: f.TLSKey}.Server()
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
