//go:build integration || bench

package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// The account that a secured broker knows.
const (
	User     = "foresite"
	Password = "only-for-tests-7f3a"
)

// Certificate is a self-signed certificate for 127.0.0.1. It serves as its own authority, and for
// both servers and clients.
type Certificate struct {
	CertFile, KeyFile string
	// TLS trusts the certificate and presents it.
	TLS *tls.Config

	bundleFile string
}

// NewCertificate makes a certificate and writes it to PEM files.
func NewCertificate(t testing.TB) *Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(t, err)
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Foresite tests"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, DNSNames: []string{"localhost"},
		IsCA: true, BasicConstraintsValid: true,
		KeyUsage:    x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	Check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	Check(t, err)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	Check(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	return &Certificate{
		CertFile:   WriteFile(t, "cert.pem", string(certPEM)),
		KeyFile:    WriteFile(t, "key.pem", string(keyPEM)),
		TLS:        &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}},
		bundleFile: WriteFile(t, "bundle.pem", string(keyPEM)+string(certPEM)),
	}
}
