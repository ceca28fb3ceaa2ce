package integration

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// The best lists from r0 to r5 of the ladder by TE metric, for each MSD.
const (
	within2 = "[16011 16006]"
	within3 = "[16010 16011 16006]"
	within4 = "[16009 16010 16011 16006]"
	within6 = "[16007 16008 16009 16010 16011 16006]"
)

const goldFile = `policies:
  - {name: gold, headend: r0, endpoint: r5, color: 100, metric: te}
`

// A rig is one PCE with its GoBGP, on the ladder of five hops.
type rig struct {
	testing.TB
	net                            *sim.Network
	r0, r5                         *sim.Router
	bgp, gobgpAPI, pcep, api, http netip.AddrPort
	toml, stateDir                 string
	pce, gobgpd                    *process
	speaker                        *sim.Speaker
	// frrKeepsPaths is how many seconds pathd goes on without a PCE; 0 means its default.
	frrKeepsPaths int
	// frrPCE is more lines for pathd about its PCE, and frrPeers what follows that PCE among its peers.
	frrPCE, frrPeers string
}

var portsTaken atomic.Uint32

// freePort stays below the ports that the system hands out, which another test
// could be given between this check and their use.
func freePort(t testing.TB) netip.AddrPort {
	t.Helper()
	// A program that another test starts meanwhile would hold the listener, and so the port, until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for {
		address := netip.AddrPortFrom(sim.Loopback, uint16(20000+(uint32(os.Getpid())*500+portsTaken.Add(1))%12000))
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address.String()); err == nil {
			must(t, listener.Close())
			return address
		}
	}
}

func newRig(t testing.TB) *rig {
	t.Helper()
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	return rigOn(t, sim.Ladder(5))
}

func rigOn(t testing.TB, network *sim.Network) *rig {
	r := &rig{
		TB: t, net: network, stateDir: t.TempDir(),
		bgp: freePort(t), gobgpAPI: freePort(t), pcep: freePort(t), api: freePort(t), http: freePort(t),
	}
	r.r0, r.r5 = r.net.Router("r0"), r.net.Router("r5")
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp, sim.Loopback))
	return r
}

func (r *rig) file(name, content string) string {
	path := filepath.Join(r.TempDir(), name)
	must(r.TB, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (r *rig) startGoBGPd(version string) {
	r.gobgpd = start(r.TB, built(r.TB, gobgpd(version)), "-f", r.toml, "--api-hosts", r.gobgpAPI.String(), "--pprof-disable")
}

func (r *rig) listening() []string {
	flags := []string{"--pcep", r.pcep.String(), "--api", r.api.String(), "--http", r.http.String()}
	if r.stateDir != "" {
		flags = append(flags, "--state-dir", r.stateDir)
	}
	return flags
}

// serve attaches to the rig's gobgpd if it has one.
func (r *rig) serve(flags ...string) {
	host := []string{"serve", "--gobgp-config", r.toml}
	if r.gobgpd != nil {
		host = []string{"serve", "--gobgp", r.gobgpAPI.String()}
	}
	r.pce = start(r.TB, built(r.TB, product), append(append(host, r.listening()...), flags...)...)
	r.awaitHTTP("/healthz", http.StatusOK)
}

func (r *rig) get(path string) (status int, body string) {
	request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, "http://"+r.http.String()+path, nil)
	must(r.TB, err)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	content, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(content)
}

func (r *rig) awaitHTTP(path string, want int) {
	r.Helper()
	eventually(r.TB, path, fmt.Sprint(want), func() string {
		status, _ := r.get(path)
		return fmt.Sprint(status)
	})
}

// speak opens a BGP session, and sends the network without End-of-RIB.
func (r *rig) speak() {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	var err error
	r.speaker, err = sim.DialBGP(ctx, sim.Loopback, r.bgp)
	must(r.TB, err)
	r.Cleanup(r.speaker.Close)
	r.advertise(r.net.Updates()...)
}

func (r *rig) feed() {
	r.Helper()
	r.speak()
	r.advertise(sim.EndOfRIB)
	r.awaitHTTP("/readyz", http.StatusOK)
}

func (r *rig) advertise(updates ...*bgpls.Update) {
	r.Helper()
	must(r.TB, r.speaker.Send(updates...))
}

func (r *rig) setMSD(msd uint8) {
	r.r0.MSD = bgpls.Some(msd)
	r.advertise(r.r0.Updates()...)
}

func (r *rig) setLink(a, b string, down bool) {
	r.advertise(r.net.Router(a).LinksTo(r.net.Router(b))[0].SetDown(down)...)
}

// headend connects r0, which delegates an LSP "own" to r5 by TE metric.
func (r *rig) headend(openMSD uint8) *sim.PCC {
	r.Helper()
	pcc := sim.NewPCC(r.r0.Address, openMSD)
	pcc.Configure(sim.LSP{Name: "own", Endpoint: r.r5.Address, Delegated: true, Attributes: pcep.Objects{{Body: &pcep.Metric{Type: pcep.MetricTE}}}})
	r.connect(pcc)
	return pcc
}

func (r *rig) connect(pcc *sim.PCC) {
	r.Helper()
	pcc.Disconnect()
	conn, err := sim.Dial(r.Context(), sim.Loopback, r.pcep)
	must(r.TB, err)
	must(r.TB, pcc.Connect(r.Context(), conn))
	r.Cleanup(pcc.Disconnect)
}

func (r *rig) awaitLabels(pcc *sim.PCC, name, want string) {
	r.Helper()
	eventually(r.TB, "labels of "+name, want, func() string { return fmt.Sprint(pcc.LSPs()[name].SIDs()) })
}

func (r *rig) dial(address netip.AddrPort) *grpc.ClientConn {
	conn, err := grpc.NewClient(address.String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(r.TB, err)
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

type result struct {
	stdout, stderr string
	status         int
}

func (r *rig) try(args ...string) result {
	return r.tryAlone(append([]string{"--api", r.api.String()}, args...)...)
}

// tryAlone adds no --api.
func (r *rig) tryAlone(args ...string) result {
	cmd := exec.CommandContext(r.Context(), built(r.TB, product), args...)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr, cmd.Env = &stdout, &stderr, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	_ = cmd.Run()
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// run returns the output of a command that must succeed, with its columns one space apart.
func (r *rig) run(args ...string) string {
	r.Helper()
	got := r.try(args...)
	if got.status != 0 {
		r.Fatalf("gobgp-pce %s: %+v", strings.Join(args, " "), got)
	}
	return strings.Join(strings.Fields(got.stdout+got.stderr), " ")
}

func (r *rig) awaitOutput(want string, args ...string) {
	r.Helper()
	eventually(r.TB, "gobgp-pce "+strings.Join(args, " "), want, func() string {
		if got := r.run(args...); !strings.Contains(got, want) {
			return got
		}
		return want
	})
}

func (r *rig) apply(policies string) {
	r.Helper()
	r.run("policy", "apply", "-f", r.file("policies.yaml", policies))
}
