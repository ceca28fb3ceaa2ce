package plugin

import (
	"crypto/tls"
	"crypto/x509"
	"net/netip"
)

// protectionsLost names what kept strangers out under one configuration, and does not under the next.
func protectionsLost(old, fresh *Config) (lost []string) {
	if old.Access.Token != "" && fresh.Access.Token == "" {
		lost = append(lost, "the token of the API")
	}
	if !old.Access.HTTPChanges && fresh.Access.HTTPChanges {
		lost = append(lost, "the refusal of changes by HTTP")
	}
	lost = append(lost, authorityLost("the API's clients", old.Access.TLS, fresh.Access.TLS)...)
	lost = append(lost, authorityLost("PCEP peers", old.PCEPTLS, fresh.PCEPTLS)...)
	freshKeys, wasPlain := keysOf(fresh.Peers), map[netip.Addr]bool{}
	for _, peer := range old.Peers {
		wasPlain[peer.Address] = peer.Plain
		if peer.MD5Key != "" && freshKeys[peer.Address.Unmap()] == "" {
			lost = append(lost, "the TCP-MD5 key of "+peer.Address.String())
		}
	}
	for _, peer := range fresh.Peers {
		if old.PCEPTLS != nil && peer.Plain && !wasPlain[peer.Address] {
			lost = append(lost, "the TLS requirement of "+peer.Address.String())
		}
	}
	return lost
}

func authorityLost(of string, old, fresh *tls.Config) []string {
	switch was, is := authorityOf(old), authorityOf(fresh); {
	case was == nil || was.Equal(is):
		return nil
	case is == nil:
		return []string{"the CA of " + of}
	}
	return []string{"the earlier set of CAs of " + of}
}

func authorityOf(config *tls.Config) *x509.CertPool {
	if config == nil {
		return nil
	}
	return config.ClientCAs
}
