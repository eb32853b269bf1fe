package secret

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"time"

	"github.com/rs/zerolog"
)

const (
	// maxAuthorityBytes has room for a system's whole bundle several times over.
	maxAuthorityBytes = 4 << 20
	handshakeTimeout  = 10 * time.Second
)

// Trust returns the authorities to check a new connection against. A tls.Config can only hold fixed ones.
type Trust func() *x509.CertPool

// Trust follows the CA file. It is nil if there is none to follow.
func (f TLSFiles) Trust(log zerolog.Logger) (Trust, error) {
	if f.CA == "" {
		return nil, nil
	}
	if info, err := os.Stat(f.CA); err != nil || !info.Mode().IsRegular() { // Client has drained a pipe
		return nil, err
	}
	text, err := follow(&source{path: f.CA, limit: maxAuthorityBytes})
	if err != nil {
		return nil, err
	}
	text.LogTo(log)
	return Parse(text, f.authorities)
}

// DialFunc opens a connection.
type DialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// Secure adds a TLS handshake to dial, with the given settings and the authorities of the moment.
func (t Trust) Secure(settings *tls.Config, dial DialFunc) DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		host, _, err := net.SplitHostPort(address)
		if err != nil {
			return nil, err
		}
		plain, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		config := settings.Clone()
		config.RootCAs, config.ServerName = t(), host
		ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
		defer cancel()
		conn := tls.Client(plain, config)
		if err := conn.HandshakeContext(ctx); err != nil {
			_ = plain.Close()
			return nil, err
		}
		return conn, nil
	}
}
