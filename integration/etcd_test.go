package integration

import (
	"context"
	"io"
	"net"
	"net/netip"
	"os/exec"
	"sync"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// An etcd is Debian's server, on loopback.
type etcd struct {
	*process
	address netip.AddrPort
	url     string
	client  *clientv3.Client
	restart func()
}

// startEtcd wants client certificates if it is given an authority.
func (r *rig) startEtcd(ca *authority) *etcd {
	if _, err := exec.LookPath("etcd"); err != nil {
		missing(r.TB, "Debian's etcd-server")
	}
	e, peers, data := &etcd{address: freePort(r.TB)}, "http://"+freePort(r.TB).String(), r.TempDir()
	args := []string{"--data-dir", data, "--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default=" + peers}
	var own config.TLS
	if e.url = "http://" + e.address.String(); ca != nil {
		server := ca.issue("127.0.0.1")
		e.url, own = "https://"+e.address.String(), ca.issue("root")
		args = append(args, "--cert-file", server.Cert, "--key-file", server.Key, "--trusted-ca-file", ca.ca, "--client-cert-auth")
	}
	secured, err := own.Client()
	must(r.TB, err)
	e.client, err = clientv3.New(clientv3.Config{Endpoints: []string{e.url}, TLS: secured, Logger: zap.NewNop()})
	must(r.TB, err)
	r.Cleanup(func() { _ = e.client.Close() })
	e.restart = func() {
		e.process = start(r.TB, "etcd", append(args, "--listen-client-urls", e.url, "--advertise-client-urls", e.url)...)
		e.awaitLog(r.TB, "ready to serve client requests")
	}
	e.restart()
	return e
}

func (e *etcd) revision(r *rig) int64 {
	response, err := e.client.Get(r.Context(), "any")
	must(r.TB, err)
	return response.Header.GetRevision()
}

// A cable passes TCP on. While it is cut it passes nothing, and says nothing of that.
type cable struct {
	address netip.AddrPort
	cut     sync.RWMutex
}

func (r *rig) cableTo(target netip.AddrPort) *cable {
	c := &cable{address: freePort(r.TB)}
	listener, err := new(net.ListenConfig).Listen(r.Context(), "tcp", c.address.String())
	must(r.TB, err)
	context.AfterFunc(r.Context(), func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := sim.Dial(r.Context(), sim.Loopback, target); err != nil {
				_ = near.Close()
			} else {
				go c.pass(near, far)
				go c.pass(far, near)
			}
		}
	}()
	return c
}

func (c *cable) pass(from io.Reader, to io.WriteCloser) {
	defer func() { _ = to.Close() }()
	for buffer := make([]byte, 1<<16); ; {
		n, err := from.Read(buffer)
		c.cut.RLock()
		_, writeErr := to.Write(buffer[:n])
		if c.cut.RUnlock(); err != nil || writeErr != nil {
			return
		}
	}
}

// An instance has a GoBGP, a feed and a way to etcd of its own.
type instance struct {
	*rig
	name  string
	cable *cable
	flags []string
}

const lease = 2 * time.Second

func (r *rig) instance(name string, e *etcd) *instance {
	i := &instance{rig: rigOn(r.TB, r.net), name: name, cable: r.cableTo(e.address)}
	i.stateDir, i.flags = "", []string{"--etcd", "http://" + i.cable.address.String(), "--instance", name, "-f", r.file("pce.yaml", "lease: "+lease.String())}
	return i
}

// up returns once the instance is in the cluster, has its topology, and has a session with each head-end.
func (i *instance) up(headends ...*sim.PCC) *instance {
	i.serve(i.flags...)
	i.feed()
	i.pce.awaitLog(i.TB, "this instance is in the cluster")
	i.join(headends...)
	return i
}

func (i *instance) join(headends ...*sim.PCC) {
	for _, pcc := range headends {
		conn, err := sim.Dial(i.Context(), pcc.Address, i.pcep)
		must(i.TB, err)
		must(i.TB, pcc.Connect(i.Context(), conn))
		i.Cleanup(pcc.Disconnect)
	}
}
