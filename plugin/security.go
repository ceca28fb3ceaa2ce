package plugin

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"syscall"

	"github.com/gobgp-pce/gobgp-pce/internal/base/tcpmd5"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
)

// Secret is a key or token. It is hidden when printed, logged or marshalled.
type Secret string

const hidden = "[hidden]"

func (Secret) String() string { return hidden }

// GoString hides it from %#v.
func (Secret) GoString() string { return hidden }

// MarshalText hides it from JSON.
func (Secret) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// Access says who may use the API and HTTP. Off loopback they need TLS with a
// Token or ClientCAs, either of which lets a caller in; or else Insecure.
type Access struct {
	TLS      *tls.Config
	Token    Secret
	Insecure bool
	// HTTPChanges lets the API's calls that change something come by HTTP too. Without it that port is read-only.
	HTTPChanges bool
}

func (a Access) rules(addresses Addresses) (*access.Rules, error) {
	rules := &access.Rules{TLS: a.TLS, Token: string(a.Token), Insecure: a.Insecure, HTTPChanges: a.HTTPChanges}
	return rules, errors.Join(rules.Permit("API", addresses.API), rules.Permit("HTTP server", addresses.HTTP))
}

type keys map[netip.Addr]Secret

func keysOf(peers []Peer) keys {
	found := keys{}
	for _, p := range peers {
		if p.MD5Key != "" {
			found[p.Address.Unmap()] = p.MD5Key
		}
	}
	return found
}

// replace leaves the old keys in force if it fails.
func (old keys) replace(socket syscall.RawConn, fresh keys) (err error) {
	var changed []netip.Addr
	for _, all := range []keys{fresh, old} {
		for address := range all {
			if err == nil && fresh[address] != old[address] && (all[address] == fresh[address] || fresh[address] == "") {
				changed, err = append(changed, address), tcpmd5.Set(socket, address, string(fresh[address]))
			}
		}
	}
	for i := 0; err != nil && i < len(changed)-1; i++ {
		_ = tcpmd5.Set(socket, changed[i], string(old[changed[i]])) // it was set before
	}
	return err
}

// listenPCEP sets the keys before it listens, so that no connection gets in without.
func listenPCEP(address string, k keys) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error { return keys{}.replace(socket, k) }}
	config.SetMultipathTCP(false) // it has no TCP-MD5
	return config.Listen(context.Background(), "tcp", address)
}
