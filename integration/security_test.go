package integration

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc/metadata"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/tcpmd5"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// knock opens and closes a session from an address, and returns what came of it.
func (r *rig) knock(source netip.Addr, key string, files config.TLS) string {
	pcc := sim.NewPCC(source, 3)
	if secured, err := files.Client(); secured != nil || err != nil {
		must(r.TB, err)
		secured.ServerName = "pce.example"
		pcc.StartTLS = func(conn net.Conn) *tls.Conn { return tls.Client(conn, secured) }
	}
	// With a wrong key the kernel never answers. A right one is answered by the kernel too, however busy the PCE is.
	dialer := net.Dialer{Timeout: time.Second, LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(source, 0))}
	dialer.Control = func(_, _ string, socket syscall.RawConn) error {
		if key == "" {
			return nil
		}
		return tcpmd5.Set(socket, r.pcep.Addr(), key)
	}
	conn, err := dialer.DialContext(r.Context(), "tcp", r.pcep.String())
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		missing(r.TB, "TCP-MD5")
	case err != nil:
		return "silence"
	}
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	if err := pcc.Connect(ctx, conn); err != nil {
		return err.Error()
	}
	pcc.Disconnect()
	return "admitted"
}

func (r *rig) expectKnock(want string, source netip.Addr, key string, files config.TLS) {
	r.Helper()
	got := r.knock(source, key, files)
	for strings.Contains(got, "exists already") { // the PCE has yet to see the last one end
		got = r.knock(source, key, files)
	}
	if !strings.Contains(got, want) {
		r.Errorf("%s with the key %q and %+v: got %s, want %s", source, key, files, got, want)
	}
}

func (r *rig) rewrite(path, content string) {
	must(r.TB, os.WriteFile(path, []byte(content), 0o600)) //nolint:gosec // The path is in the directory of the test.
}

// hangUp returns once the log has a text once more.
func (r *rig) hangUp(text string) {
	r.Helper()
	before := strings.Count(r.pce.log(), text)
	must(r.TB, r.pce.cmd.Process.Signal(syscall.SIGHUP))
	eventually(r.TB, "lines with "+text, fmt.Sprint(before+1), func() string { return fmt.Sprint(strings.Count(r.pce.log(), text)) })
}

const reloaded, notReloaded = "configuration was reloaded", "the running one stays in force"

func TestMD5AndReload(t *testing.T) {
	r := newRig(t)
	key := r.file("key", "\ufefffirst-secret\r\n")
	settings := r.file("pce.yaml", "peers: [{address: 127.1.0.1, md5-key-file: "+key+"}]")
	r.serve("-f", settings, "--log-level", "debug")
	r.expectKnock("admitted", r.r0.Address, "first-secret", config.TLS{})
	r.expectKnock("silence", r.r0.Address, "second-secret", config.TLS{})
	r.expectKnock("silence", r.r0.Address, "", config.TLS{})
	other := r.headend(3)
	r.awaitOutput("127.0.0.1:", "session")

	r.rewrite(key, "second-secret")
	r.hangUp(reloaded)
	r.expectKnock("admitted", r.r0.Address, "second-secret", config.TLS{})
	r.expectKnock("silence", r.r0.Address, "first-secret", config.TLS{})

	r.rewrite(key, strings.Repeat("long-secret", 8))
	r.hangUp(notReloaded)
	r.rewrite(settings, "peers: [{address: 127.1.0.1, md5-key: third-secret}]")
	r.hangUp(notReloaded)
	r.expectKnock("admitted", r.r0.Address, "second-secret", config.TLS{})
	r.rewrite(settings, "{}")
	r.hangUp(reloaded)
	r.pce.awaitLog(t, "the reload removed the TCP-MD5 key of 127.1.0.1")
	r.expectKnock("admitted", r.r0.Address, "", config.TLS{})
	if shown := r.pce.log() + r.run("session", "-j"); strings.Contains(shown, "-secret") || other.Session().Err() != nil {
		t.Errorf("a secret shows, or another session ended (%v):\n%s", other.Session().Err(), shown)
	}
}

func TestFRRWithMD5(t *testing.T) {
	r := newRig(t)
	key := r.file("key", "wrong")
	r.frrPCE = "tcp-md5-auth right"
	r.serve("-f", r.file("pce.yaml", "peers: [{address: 127.1.0.1, md5-key-file: "+key+"}]"))
	frr := r.startPathd(3, "")
	r.feed()
	r.apply(goldFile)
	time.Sleep(3 * time.Second) // pathd dials after one
	r.awaitOutput("no router has a PCEP session", "session")
	r.rewrite(key, "right")
	r.hangUp(reloaded)
	frr.awaitLabels(100, within3)
	r.awaitOutput("frr md5", "session")
}

func TestPCEPS(t *testing.T) {
	r := newRig(t)
	ours, theirs, r1, r2 := r.authority(), r.authority(), r.net.Router("r1").Address, r.net.Router("r2").Address
	const peers = "\npeers: [{address: 127.1.0.2, plain: true}, {address: 127.1.0.3, tls-name: r2.example}]"
	settings := r.file("pce.yaml", "")
	r.serve("-f", settings)
	r.expectKnock("25/4", r.r0.Address, "", ours.issue("127.1.0.1"))
	r.rewrite(settings, "pcep-tls: "+inYAML(ours.issue("pce.example"))+peers)
	r.hangUp(reloaded)

	forged := theirs.issue("127.1.0.1")
	forged.CA = ours.ca
	r.expectKnock("admitted", r.r0.Address, "", ours.issue("127.1.0.1"))
	r.expectKnock("tls: ", r.r0.Address, "", forged)
	r.expectKnock("tls: certificate required", r.r0.Address, "", config.TLS{CA: ours.ca})
	r.expectKnock("tls: bad certificate", r.r0.Address, "", ours.issue("127.1.0.2"))
	r.expectKnock("StartTLS", r.r0.Address, "", config.TLS{})
	r.pce.awaitLog(t, "an Open without TLS, where TLS is required")
	r.expectKnock("admitted", r1, "", config.TLS{})
	r.expectKnock("admitted", r1, "", ours.issue("127.1.0.2"))
	r.expectKnock("admitted", r2, "", ours.issue("r2.example"))

	r.rewrite(settings, "pcep-tls: "+inYAML(theirs.issue("pce.example"))+peers)
	r.hangUp(reloaded)
	r.expectKnock("unknown authority", r.r0.Address, "", ours.issue("127.1.0.1"))
	r.expectKnock("admitted", r.r0.Address, "", theirs.issue("127.1.0.1"))
}

func TestAPIOffLoopbackNeedsProtection(t *testing.T) {
	r := newRig(t)
	server := r.authority().issue("pce.example")
	for _, flags := range []string{"--api 0.0.0.0:0", "--http :0", "--gobgp-api :0", "--api :0 --tls-cert " + server.Cert + " --tls-key " + server.Key} {
		settings := r.file("pce.yaml", fmt.Sprintf("{pcep: '%s', api: '%s', http: '%s', state-dir: '%s'}", r.pcep, r.api, r.http, r.stateDir))
		got := r.tryAlone(append([]string{"serve", "--gobgp-config", r.toml, "-f", settings}, strings.Fields(flags)...)...)
		if got.status != 1 || !strings.Contains(got.stderr, "--insecure") {
			t.Errorf("%s: got %+v", flags, got)
		}
	}
}

func TestAPIWithTokenAndCertificates(t *testing.T) {
	r := newRig(t)
	ours, token := r.authority(), r.file("token", "open-sesame\n")
	client, forged := ours.issue("operator"), r.authority().issue("operator")
	r.pce = start(t, built(t, product), append([]string{
		"serve", "--gobgp-config", r.toml, "-f", r.file("pce.yaml", "tls: "+inYAML(ours.issue("127.0.0.1"))+"\ntoken-file: "+token),
	}, r.listening()...)...)
	r.pce.awaitLog(t, "attached to GoBGP")
	policies := r.file("policies.yaml", goldFile)
	apply := func(flags, want string) {
		t.Helper()
		if got := r.try(append(strings.Fields(flags), "policy", "apply", "-f", policies, "--prune")...); !strings.Contains(got.stdout+got.stderr, want) {
			t.Errorf("%s: got %+v, want %s", flags, got, want)
		}
	}
	trusting := "--tls-ca " + ours.ca
	apply("--token-file "+token, "both ends use TLS or neither")
	apply("--tls --token-file "+token, "unknown authority")
	apply(trusting, "requires its token or a client certificate")
	apply(trusting+" --token-file "+r.file("token", "open-barley"), "requires its token")
	apply(trusting+" --tls-cert "+forged.Cert+" --tls-key "+forged.Key, "gobgp-pce: ")
	apply(trusting+" --tls-cert "+client.Cert+" --tls-key "+client.Key, "created")
	apply(trusting+" --token-file "+token, "unchanged")
	r.pce.awaitLog(t, `msg="policy created" policy=gold headend=r0 endpoint=r5 color=100 by="CN=operator at 127.0.0.1:`)

	old := r.file("token", "open-sesame")
	r.rewrite(token, "open-barley")
	r.hangUp(reloaded)
	apply(trusting+" --token-file "+old, "requires its token")
	apply(trusting+" --token-file "+token, "unchanged")
	if strings.Contains(r.pce.log(), "open-") {
		t.Error("the log has a token")
	}
}

func TestTLSToGoBGPd(t *testing.T) {
	r := newRig(t)
	ours := r.authority()
	server := ours.issue("gobgpd.example")
	r.gobgpd = start(t, built(t, gobgpd(v3)), "-f", r.toml, "--api-hosts", r.gobgpAPI.String(), "--pprof-disable",
		"--tls", "--tls-cert-file", server.Cert, "--tls-key-file", server.Key, "--tls-client-ca-file", ours.ca)
	text := func(a *authority) string {
		return "gobgp-tls: " + strings.Replace(inYAML(a.issue("pce")), "{", "{name: gobgpd.example, ", 1)
	}
	settings := r.file("pce.yaml", text(r.authority()))
	r.pce = start(t, built(t, product), append([]string{"serve", "--gobgp", r.gobgpAPI.String(), "-f", settings}, r.listening()...)...)
	r.pce.awaitLog(t, "unknown authority")
	r.rewrite(settings, text(ours))
	r.hangUp(reloaded)
	r.pce.awaitLog(t, `msg="attached to GoBGP"`)
	r.feed()
}

func TestFileThatHasBecomeEmptyIsNotReloaded(t *testing.T) {
	r := newRig(t)
	settings := r.file("pce.yaml", "# nothing yet\n")
	r.serve("-f", settings)
	r.hangUp(reloaded)
	r.rewrite(settings, "token-file: "+r.file("token", "open-sesame"))
	r.hangUp(reloaded)
	for _, blank := range []string{"", "---\n# token-file: token\n"} {
		r.rewrite(settings, blank)
		r.hangUp("the file has no key any more")
		r.awaitHTTP("/metrics", http.StatusUnauthorized)
	}
	r.rewrite(settings, "{}")
	r.hangUp("the reload removed the token of the API")
	r.awaitHTTP("/metrics", http.StatusOK)

	r.rewrite(r.toml, "")
	r.hangUp("has no AS in its global section any more")
	r.feed()
}

func TestIdleStrangersDoNotLockTheOperatorOut(t *testing.T) {
	r := newRig(t)
	token := r.file("token", "open-sesame")
	r.serve("--token-file", token)
	operator := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer open-sesame")
	watch, err := api.NewPceServiceClient(r.dial(r.api)).WatchTopology(operator, new(api.WatchTopologyRequest))
	must(t, err)
	_, err = watch.Recv()
	must(t, err)
	var last []net.Conn
	for address, greeting := range map[netip.AddrPort]string{
		r.api: "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\x00\x00\x00\x04\x00\x00\x00\x00\x00", r.http: "GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n",
	} {
		for i := range access.MostConnections + 1 {
			conn, err := sim.Dial(t.Context(), sim.Loopback, address)
			must(t, err)
			t.Cleanup(func() { _ = conn.Close() })
			_, err = conn.Write([]byte(greeting))
			must(t, err)
			if i == access.MostConnections {
				last = append(last, conn)
			}
		}
	}
	r.run("--token-file", token, "status")
	r.awaitHTTP("/healthz", http.StatusOK)
	r.pce.awaitLog(t, "listener=API limit=1024")
	r.pce.awaitLog(t, "listener=HTTP limit=1024")
	for _, conn := range last {
		must(t, conn.SetReadDeadline(time.Now().Add(patience)))
		if _, err := io.Copy(io.Discard, conn); err != nil {
			t.Errorf("the connection to %s was not closed: %v", conn.RemoteAddr(), err)
		}
	}
	r.feed()
	if _, err := watch.Recv(); err != nil {
		t.Errorf("an admitted call was ended: %v", err)
	}
}
