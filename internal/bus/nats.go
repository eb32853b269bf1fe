package bus

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
)

// NATSConfig says how to reach a NATS cluster.
type NATSConfig struct {
	// Servers are URLs or host:port pairs.
	Servers []string
	// TLS is nil for plain text, unless a URL starts with tls:// or the server asks for it.
	TLS *tls.Config
	// Trust, if set, replaces the authorities of TLS for each new connection.
	Trust secret.Trust
	// CredentialsFile holds a user's JWT and seed, and NKeyFile a seed alone.
	CredentialsFile, NKeyFile string
	User                      string
	Password, Token           secret.Text
	Dial                      DialFunc
}

// Addresses lists the servers without any user or password.
func (c NATSConfig) Addresses() []string {
	addresses := make([]string, len(c.Servers))
	for i, server := range c.Servers {
		addresses[i] = server[strings.LastIndex(server, "@")+1:]
	}
	return addresses
}

// Dial makes a DialFunc a nats.CustomDialer.
func (d DialFunc) Dial(network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
	defer cancel()
	return d(ctx, network, address)
}

func (c NATSConfig) options(log zerolog.Logger) ([]nats.Option, error) {
	options := []nats.Option{
		nats.Name(clientID), nats.Timeout(dialTimeout), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond), nats.PingInterval(2 * time.Second), nats.MaxPingsOutstanding(3),
		// A message that waited for the connection could follow a gap that its sender has yet to see.
		nats.ReconnectBufSize(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn().Err(err).Msg("lost the connection to NATS; reconnecting")
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info().Str("server", conn.ConnectedAddr()).Msg("reconnected to NATS") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn().Err(err).Msg("NATS reported an error") }),
	}
	if c.TLS != nil {
		options = append(options, nats.Secure(c.TLS.Clone()))
	}
	if c.Trust != nil {
		options = append(options, nats.ClientTLSConfig(nil, func() (*x509.CertPool, error) { return c.Trust(), nil }))
	}
	if c.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(c.CredentialsFile))
	}
	if c.NKeyFile != "" {
		option, err := nats.NkeyOptionFromSeed(c.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("the NATS seed file: %w", err)
		}
		options = append(options, option)
	}
	if c.User != "" {
		options = append(options, nats.UserInfoHandler(func() (string, string) { return c.User, c.Password.Reveal() }))
	} else if c.Password.IsSet() {
		return nil, errors.New("a NATS password needs a user")
	}
	// A login in a URL wins, and the library refuses a handler beside its token.
	if c.Token.IsSet() && !strings.Contains(strings.Join(c.Servers, ","), "@") {
		options = append(options, nats.TokenHandler(c.Token.Reveal))
	}
	if c.Dial != nil {
		options = append(options, nats.SetCustomDialer(c.Dial))
	}
	return options, nil
}

// ConnectNATS waits for a server until the context ends, but fails at once on a refused login or an
// untrusted certificate. The connection then reconnects for ever. With nats.RetryOnFailedConnect among
// the extra options it returns without waiting.
func ConnectNATS(ctx context.Context, config NATSConfig, log zerolog.Logger, extra ...nats.Option) (*nats.Conn, error) {
	if len(config.Servers) == 0 {
		return nil, errors.New("no NATS server is named")
	}
	options, err := config.options(log)
	if err != nil {
		return nil, err
	}
	where := strings.Join(config.Addresses(), ",")
	var warned time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		conn, err := nats.Connect(strings.Join(config.Servers, ","), append(options, extra...)...)
		if err == nil {
			return conn, nil
		}
		if errors.As(err, new(*url.Error)) { // its text quotes the URL, with any password
			return nil, fmt.Errorf("the NATS server %q is not a URL or host:port", where)
		}
		unreachable := errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.As(err, new(*net.OpError))
		err = fmt.Errorf("cannot connect to NATS at %s: %w", where, err)
		if !unreachable {
			return nil, err
		}
		if pause == longestPause && time.Since(warned) > warnEvery {
			warned = time.Now()
			log.Warn().Err(err).Msg("waiting for NATS")
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w (%w)", err, ctx.Err())
		}
	}
}
