package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
)

// An authority issues certificates, as files.
type authority struct {
	*rig
	cert *x509.Certificate
	key  *ecdsa.PrivateKey
	ca   string
}

func (r *rig) authority() *authority {
	a := &authority{rig: r}
	a.ca = a.issue("authority").Cert
	return a
}

// issue takes a host name or an address. The first certificate is the authority's own.
func (a *authority) issue(name string) config.TLS {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(a.TB, err)
	cert := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), DNSNames: []string{name}}
	if address := net.ParseIP(name); address != nil {
		cert.DNSNames, cert.IPAddresses = nil, []net.IP{address}
	}
	if a.cert == nil {
		a.cert, a.key, cert.IsCA, cert.BasicConstraintsValid, cert.KeyUsage = cert, key, true, true, x509.KeyUsageCertSign
	}
	signed, err := x509.CreateCertificate(rand.Reader, cert, a.cert, key.Public(), a.key)
	must(a.TB, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(a.TB, err)
	write := func(kind string, content []byte) string {
		return a.file("file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content})))
	}
	return config.TLS{Cert: write("CERTIFICATE", signed), Key: write("PRIVATE KEY", private), CA: a.ca}
}

func inYAML(files config.TLS) string {
	return "{cert: " + files.Cert + ", key: " + files.Key + ", ca: " + files.CA + "}"
}
