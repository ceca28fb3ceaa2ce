package integration

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/quorum"
)

// An etcd is a cluster of Debian's servers, on loopback.
type etcd struct {
	testing.TB
	members []*member
	// url has those of all members, with commas between.
	url    string
	client *clientv3.Client
	flags  []string
}

type member struct {
	*process
	address            netip.AddrPort
	url, peerURL, data string
}

// startEtcd starts three members, which want client certificates if it is given an authority.
func (r *rig) startEtcd(ca *authority, flags ...string) *etcd { return r.startEtcdOf(3, ca, flags...) }

func (r *rig) startEtcdOf(size int, ca *authority, flags ...string) *etcd {
	if _, err := exec.LookPath("etcd"); err != nil {
		missing(r.TB, "Debian's etcd-server")
	}
	e, scheme := &etcd{TB: r.TB, flags: flags}, "http://"
	var own config.TLS
	if ca != nil {
		server := ca.issue("127.0.0.1")
		scheme, own = "https://", ca.issue("root")
		e.flags = append(e.flags, "--cert-file", server.Cert, "--key-file", server.Key, "--trusted-ca-file", ca.ca, "--client-cert-auth")
	}
	var urls []string
	for range size {
		address := freePort(r.TB)
		m := &member{address: address, url: scheme + address.String(), peerURL: "http://" + freePort(r.TB).String(), data: r.TempDir()}
		e.members, urls = append(e.members, m), append(urls, m.url)
	}
	secured, err := own.Client()
	must(r.TB, err)
	e.url = strings.Join(urls, ",")
	e.client, err = clientv3.New(clientv3.Config{Endpoints: urls, TLS: secured, Logger: zap.NewNop(), DialOptions: quorum.DialOptions()})
	must(r.TB, err)
	r.Cleanup(func() { _ = e.client.Close() })
	e.start()
	return e
}

// identity has the flags that etcd and a restore share.
func (e *etcd) identity(index int) []string {
	var all []string
	for i, m := range e.members {
		all = append(all, fmt.Sprintf("m%d=%s", i, m.peerURL))
	}
	m := e.members[index]
	return []string{"--name", fmt.Sprint("m", index), "--data-dir", m.data, "--initial-advertise-peer-urls", m.peerURL, "--initial-cluster", strings.Join(all, ",")}
}

func (e *etcd) start() {
	for i, m := range e.members {
		listening := []string{"--listen-peer-urls", m.peerURL, "--listen-client-urls", m.url, "--advertise-client-urls", m.url}
		m.process = start(e.TB, "etcd", slices.Concat(e.identity(i), listening, e.flags)...)
	}
	for _, m := range e.members {
		m.awaitLog(e.TB, "ready to serve client requests")
	}
}

func (e *etcd) kill() {
	for _, m := range e.members {
		m.stop(e.TB, syscall.SIGKILL)
	}
}

func (e *etcd) leader() *member {
	for _, m := range e.members {
		status, err := e.client.Status(e.Context(), m.url)
		if must(e.TB, err); status.Leader == status.Header.GetMemberId() {
			return m
		}
	}
	e.Fatal("etcd has no leader")
	return nil
}

func (e *etcd) etcdctl(args ...string) {
	if _, err := exec.LookPath("etcdctl"); err != nil {
		missing(e.TB, "Debian's etcd-client")
	}
	if output, err := exec.CommandContext(e.Context(), "etcdctl", append([]string{"--endpoints", e.members[0].url}, args...)...).CombinedOutput(); err != nil {
		e.Fatalf("etcdctl %s: %v\n%s", args, err, output)
	}
}

// snapshot returns a function that restores every member from it.
func (e *etcd) snapshot() (restore func()) {
	file := filepath.Join(e.TempDir(), "snapshot.db")
	e.etcdctl("snapshot", "save", file)
	return func() {
		e.kill()
		for i, m := range e.members {
			must(e.TB, os.RemoveAll(m.data))
			e.etcdctl(append([]string{"snapshot", "restore", file}, e.identity(i)...)...)
		}
		e.start()
	}
}

func (e *etcd) revision(r *rig) int64 {
	response, err := e.client.Get(r.Context(), "any")
	must(r.TB, err)
	return response.Header.GetRevision()
}

// A cable passes TCP on. While it is cut it passes nothing, and says nothing of that.
type cable struct{ cut sync.RWMutex }

// to returns an address that leads to the target through the cable.
func (c *cable) to(r *rig, target netip.AddrPort) netip.AddrPort {
	address := freePort(r.TB)
	listener, err := new(net.ListenConfig).Listen(r.Context(), "tcp", address.String())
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
	return address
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
	i := &instance{rig: rigOn(r.TB, r.net), name: name, cable: new(cable)}
	var urls []string
	for _, m := range e.members {
		urls = append(urls, "http://"+i.cable.to(r, m.address).String())
	}
	i.stateDir, i.flags = "", []string{"--etcd", strings.Join(urls, ","), "--instance", name, "-f", r.file("pce.yaml", "lease: "+lease.String())}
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
