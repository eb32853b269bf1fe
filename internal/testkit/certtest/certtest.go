// Package certtest makes certificates for tests.
package certtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/coretest"
)

// Certificate is self-signed, for 127.0.0.1. It serves as its own authority, and for both servers
// and clients.
type Certificate struct {
	CertFile, KeyFile string
	// TLS trusts the certificate and presents it.
	TLS *tls.Config
}

// New makes a certificate and writes it to PEM files.
func New(t testing.TB) *Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	coretest.Must(t, err)
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Foresite tests"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, DNSNames: []string{"localhost"},
		IsCA: true, BasicConstraintsValid: true,
		KeyUsage:    x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	coretest.Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	coretest.Must(t, err)
	c := &Certificate{CertFile: writePEM(t, "CERTIFICATE", certDER), KeyFile: writePEM(t, "PRIVATE KEY", keyDER)}
	pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
	coretest.Must(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	c.TLS = &tls.Config{RootCAs: roots, ClientCAs: roots, Certificates: []tls.Certificate{pair}}
	return c
}

func writePEM(t testing.TB, kind string, der []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.pem")
	coretest.Must(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}
