package plugin

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
	"github.com/gobgp-pce/gobgp-pce/internal/state/quorum"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
)

// Etcd makes a plugin one of several instances, which share their policies and divide the routers.
type Etcd struct {
	// URLs are empty for a single instance.
	URLs     []string
	TLS      *tls.Config
	User     string
	Password Secret
	// Prefix sets one cluster's keys apart from another's; empty means /gobgp-pce/.
	Prefix string
	// Instance must differ from that of every other; empty means the host's name and the PCEP port.
	Instance string
	// Lease is how long after its last keepalive an instance loses its routers, in whole seconds from 2; 0 means 5.
	Lease time.Duration
}

var instanceName = regexp.MustCompile(`^[\w.:-]{1,100}$`)

func (e *Etcd) validate() error {
	for _, url := range e.URLs {
		switch {
		case strings.Contains(url, "@"):
			return errors.New("an etcd URL has credentials in it, where they would be logged: give the user and the password separately")
		case !strings.HasPrefix(url, "http://") && !strings.HasPrefix(url, "https://"):
			return fmt.Errorf("%q is not an etcd URL, such as https://192.0.2.1:2379", url)
		case e.TLS != nil && !strings.HasPrefix(url, "https://"):
			return fmt.Errorf("etcd has TLS settings, so %s must begin with https://", url)
		}
	}
	switch {
	case e.Lease != 0 && (e.Lease < 2*time.Second || e.Lease%time.Second != 0):
		return fmt.Errorf("the lease is %s, and must be whole seconds, from 2", e.Lease)
	case e.Instance != "" && !instanceName.MatchString(e.Instance):
		return fmt.Errorf("%q is not a valid instance name: use letters, digits, dots, colons and dashes", e.Instance)
	case (e.User == "") != (e.Password == ""):
		return errors.New("etcd's user and password go together: give both")
	}
	return nil
}

// openStore comes after the listeners, whose port is part of the instance's name.
func (p *Plugin) openStore() (stored *store.Contents, err error) {
	const patience, ping, redial = 5 * time.Second, 10 * time.Second, 500 * time.Millisecond
	e := p.config.Etcd
	if len(e.URLs) == 0 {
		p.store, stored, err = store.Open(p.config.StateDir)
		return stored, err
	}
	p.etcd, err = clientv3.New(clientv3.Config{
		Endpoints: e.URLs, TLS: e.TLS, Username: e.User, Password: string(e.Password), Logger: zap.NewNop(),
		DialTimeout: patience, DialKeepAliveTime: ping, DialKeepAliveTimeout: patience,
		DialOptions: append(quorum.DialOptions(), grpc.WithNoProxy(), grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{BaseDelay: redial / 5, Multiplier: 2, MaxDelay: redial}, MinConnectTimeout: patience,
		})),
	})
	if err != nil {
		return nil, fmt.Errorf("cannot use etcd at %s: %w; check that it runs, and its TLS settings and credentials", strings.Join(e.URLs, ", "), err)
	}
	prefix, name := p.identity()
	p.member = cluster.New(p.etcd, prefix, name, cmp.Or(e.Lease, 5*time.Second), p.config.Logger)
	p.store, stored, err = store.OpenEtcd(p.etcd, prefix, name)
	return stored, err
}

// identity returns the cluster's prefix in etcd, and the instance's name.
func (p *Plugin) identity() (prefix, name string) {
	e := p.config.Etcd
	host, _ := os.Hostname()
	return strings.TrimSuffix(cmp.Or(e.Prefix, "/gobgp-pce"), "/") + "/", cmp.Or(e.Instance, fmt.Sprint(host, ":", addressOf(p.pcep).Port()))
}
