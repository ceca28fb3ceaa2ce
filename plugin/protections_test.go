package plugin

import (
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"strings"
	"testing"
)

func TestProtectionsThatAReloadTakesAway(t *testing.T) {
	trusting := func(authority string) *tls.Config {
		pool := x509.NewCertPool()
		pool.AddCert(&x509.Certificate{Raw: []byte(authority)})
		return &tls.Config{ClientCAs: pool, MinVersion: tls.VersionTLS13}
	}
	peer := netip.MustParseAddr("192.0.2.1")
	guarded := func(secret Secret) *Config {
		return &Config{Access: Access{Token: secret, TLS: trusting("a")}, PCEPTLS: trusting("a"), Peers: []Peer{{Address: peer, MD5Key: secret}}}
	}
	weaker := guarded("one")
	weaker.PCEPTLS, weaker.Peers[0].Plain = trusting("b"), true
	for want, fresh := range map[string]*Config{
		"": guarded("two"),
		"the token of the API; the CA of the API's clients; the CA of PCEP peers; the TCP-MD5 key of 192.0.2.1": new(Config),
		"the earlier set of CAs of PCEP peers; the TLS requirement of 192.0.2.1":                                weaker,
	} {
		if got := strings.Join(protectionsLost(guarded("one"), fresh), "; "); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
