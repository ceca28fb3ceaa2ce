// Package access decides who may use the API and the pages.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
)

// Rules are one version of the settings. With neither a token nor ClientCAs, anybody gets in.
type Rules struct {
	TLS   *tls.Config
	Token string
	// Insecure lets a listener be off loopback all the same.
	Insecure bool
	// HTTPChanges lets the HTTP port take the calls that change something.
	HTTPChanges bool
}

func (r *Rules) asksWho() bool { return r.Token != "" || r.TLS != nil && r.TLS.ClientCAs != nil }

// Permit says whether the rules are enough for a listener.
func (r *Rules) Permit(purpose string, address netip.AddrPort) error {
	if address.Addr().IsLoopback() || r.Insecure || r.TLS != nil && r.asksWho() {
		return nil
	}
	return fmt.Errorf("the %s at %s is open to the network: give it --tls-cert and --tls-key with --token-file or --tls-ca, keep it on 127.0.0.1, or accept the risk with --insecure",
		purpose, address)
}

// Guard applies the latest rules. It is safe for concurrent use.
type Guard struct{ rules atomic.Pointer[Rules] }

// Set must come before any other method.
func (g *Guard) Set(rules *Rules) { g.rules.Store(rules) }

// AsksWho reports whether callers must have a token or a certificate.
func (g *Guard) AsksWho() bool { return g.rules.Load().asksWho() }

// AllowsHTTPChanges reports [Rules.HTTPChanges].
func (g *Guard) AllowsHTTPChanges() bool { return g.rules.Load().HTTPChanges }

// TLS is nil for a listener in the clear. It takes clients without a certificate, which Identify then judges.
func (g *Guard) TLS(protocols ...string) *tls.Config {
	if g.rules.Load().TLS == nil {
		return nil
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := g.rules.Load().TLS.Clone()
		config.NextProtos, config.ClientAuth, config.SessionTicketsDisabled = protocols, tls.NoClientCert, true
		if config.ClientCAs != nil {
			config.ClientAuth = tls.VerifyClientCertIfGiven
		}
		return config, nil
	}}
}

// ErrStranger never says which part was wrong.
var ErrStranger = errors.New("the PCE requires its token or a client certificate: give --token-file, or --tls-cert and --tls-key")

// Identify returns who a caller is, for the log. The state is nil without TLS.
func (g *Guard) Identify(address string, state *tls.ConnectionState, token string) (string, error) {
	rules := g.rules.Load()
	given, wanted := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(rules.Token))
	switch {
	case state != nil && len(state.VerifiedChains) > 0:
		return fmt.Sprintf("%s at %s", state.PeerCertificates[0].Subject, address), nil
	case rules.Token != "" && subtle.ConstantTimeCompare(given[:], wanted[:]) == 1:
		return "the token's holder at " + address, nil
	case rules.asksWho():
		return "", ErrStranger
	}
	return address, nil
}
