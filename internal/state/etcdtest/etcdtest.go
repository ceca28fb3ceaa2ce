// Package etcdtest gives a test a real etcd of one member. It listens on Unix sockets, so that tests never compete for a port.
package etcdtest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/gobgp-pce/gobgp-pce/internal/state/quorum"
)

// Start returns a function that connects one more client. Where etcd is not installed it skips the test, or with REQUIRE_ALL set fails it.
func Start(t testing.TB) (connect func() *clientv3.Client) {
	t.Helper()
	if _, err := exec.LookPath("etcd"); err != nil {
		if os.Getenv("REQUIRE_ALL") != "" {
			t.Fatal("needs Debian's etcd-server")
		}
		t.Skip("needs Debian's etcd-server")
	}
	socket := run(t)
	connect = func() *clientv3.Client {
		// gRPC would wait a second after finding that etcd has yet to listen.
		soon := grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1, MaxDelay: time.Second}, MinConnectTimeout: time.Minute})
		client, err := clientv3.New(clientv3.Config{Endpoints: []string{"unix://" + socket}, Logger: zap.NewNop(), DialOptions: append(quorum.DialOptions(), soon)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = client.Close() })
		return client
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if _, err := connect().Get(ctx, "any"); err != nil {
		t.Fatal("etcd does not answer: ", err)
	}
	return connect
}

func run(t testing.TB) (socket string) {
	// etcd wants a socket's name to look like a host and a port.
	const clients, peers = "clients:0", "unix://peers:0"
	directory, err := os.MkdirTemp("", "etcd") //nolint:usetesting // A path with the test's name may be too long for a socket.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(directory) })

	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	etcd := exec.CommandContext(ctx, "etcd", "--listen-client-urls", "unix://"+clients, "--advertise-client-urls", "unix://"+clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default="+peers,
		"--heartbeat-interval", "10", "--election-timeout", "100", "--enable-grpc-gateway=false", "--unsafe-no-fsync")
	var log strings.Builder
	etcd.Dir, etcd.Stderr = directory, &log
	t.Cleanup(func() {
		stop()
		_ = etcd.Wait() // it was killed
		if t.Failed() {
			t.Log(&log)
		}
	})
	if err := etcd.Start(); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(directory, clients)
}
