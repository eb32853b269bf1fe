package secret

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
)

// TLSFiles names PEM files. The certificate and its key are read again for each new connection, so
// renewing them needs no restart.
type TLSFiles struct {
	// CA holds the authorities that a client trusts. Without it they are the system's.
	CA        string
	Cert, Key string
}

// Client returns the settings for dialling, with the authorities as they are now. Trust follows them.
func (f TLSFiles) Client() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, err
		}
		if config.RootCAs, err = f.authorities(string(pem)); err != nil {
			return nil, err
		}
	}
	if f.Cert == "" && f.Key == "" {
		return config, nil
	}
	current, err := f.keyPair()
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return current(), nil }
	return config, err
}

func (f TLSFiles) authorities(pem string) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, fmt.Errorf("%s holds no PEM certificate", f.CA)
	}
	return pool, nil
}

// Server returns the settings for listening, or nil if no file is named.
func (f TLSFiles) Server() (*tls.Config, error) {
	if f.Cert == "" && f.Key == "" {
		return nil, nil
	}
	current, err := f.keyPair()
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current(), nil },
	}, err
}

func (f TLSFiles) keyPair() (current func() *tls.Certificate, err error) {
	if f.Cert == "" || f.Key == "" {
		return nil, errors.New("a TLS certificate and its key go together")
	}
	first, err := tls.LoadX509KeyPair(f.Cert, f.Key)
	if err != nil {
		return nil, fmt.Errorf("TLS certificate %s: %w", f.Cert, err)
	}
	var last atomic.Pointer[tls.Certificate]
	last.Store(&first)
	return func() *tls.Certificate {
		// Halfway through a renewal the files do not match, and the last good pair serves.
		if pair, err := tls.LoadX509KeyPair(f.Cert, f.Key); err == nil {
			last.Store(&pair)
		}
		return last.Load()
	}, nil
}
