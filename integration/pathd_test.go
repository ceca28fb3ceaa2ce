package integration

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
)

const frrDaemons = "/usr/lib/frr"

// A pathd is FRR's real PCC as r0, with the zebra that it needs.
type pathd struct {
	*rig
	directory    string
	zebra, pathd *process
}

// startPathd takes the lines of the router's own policies.
func (r *rig) startPathd(openMSD int, policies string) *pathd {
	owner, err := user.Lookup("frr")
	if _, statErr := os.Stat(filepath.Join(frrDaemons, "pathd")); err != nil || statErr != nil || os.Geteuid() != 0 {
		missing(r.TB, "root and FRR's pathd (Debian's frr package)")
	}
	// The daemons drop their rights, and could not enter the test's own directory.
	directory, err := os.MkdirTemp("", "pathd-")
	must(r.TB, err)
	r.Cleanup(func() { _ = os.RemoveAll(directory) })
	uid, _ := strconv.Atoi(owner.Uid)
	gid, _ := strconv.Atoi(owner.Gid)
	must(r.TB, os.Chown(directory, uid, gid))
	must(r.TB, os.WriteFile(filepath.Join(directory, "vtysh.conf"), nil, 0o600))

	p := &pathd{rig: r, directory: directory}
	// In a namespace of its own, zebra cannot touch the machine's routes. Without an IPv6 router ID, pathd dials 20 s late.
	p.zebra = p.daemon("zebra", "debug zebra packet recv detail\nipv6 router-id 2001:db8::1\nip router-id "+r.r0.Address.String()+"\n",
		"unshare", "--net", filepath.Join(frrDaemons, "zebra"))
	p.pathd = p.daemon("pathd", fmt.Sprintf(`segment-routing
traffic-eng
%s
pcep
pce PCE
address ip %s port %d
source-address ip %s port %d
pce-initiated
%s
timer session-timeout-interval %d
exit
pcc
msd %d
peer PCE%s
`, policies, r.pcep.Addr(), r.pcep.Port(), r.r0.Address, freePort(r.TB).Port(), r.frrPCE, cmp.Or(r.frrKeepsPaths, 30), openMSD, r.frrPeers), filepath.Join(frrDaemons, "pathd"), "-M", "pathd_pcep")
	return p
}

func (p *pathd) daemon(name, config string, command ...string) *process {
	at := func(suffix string) string { return filepath.Join(p.directory, name+suffix) }
	must(p.TB, os.WriteFile(at(".conf"), []byte(config), 0o644)) //nolint:gosec // The user frr must read it.
	daemon := start(p.TB, command[0], append(command[1:], "-f", at(".conf"), "-i", at(".pid"),
		"-z", filepath.Join(p.directory, "zserv.api"), "--vty_socket", p.directory, "-P", "0", "--log", "stdout")...)
	p.Cleanup(func() { _ = os.RemoveAll(fmt.Sprintf("/var/tmp/frr/%s.%d", name, daemon.cmd.Process.Pid)) })
	eventually(p.TB, name+"'s socket", "<nil>", func() string {
		_, err := os.Stat(at(".vty"))
		return fmt.Sprint(err)
	})
	return daemon
}

func (p *pathd) vtysh(commands ...string) string {
	p.Helper()
	if !p.pathd.isAlive() {
		p.Fatal("pathd has died")
	}
	output, _ := exec.CommandContext(p.Context(), "vtysh", "--vty_socket", p.directory, "--config_dir", p.directory,
		"-H", os.DevNull, "-c", strings.Join(commands, "\n")).CombinedOutput()
	return string(output)
}

var hexRow = regexp.MustCompile(`\] [0-9a-f]{8,16}: ((?:[0-9a-f]{2} ){1,8})`)

// labels returns what pathd last told zebra to install for a colour, since no show command prints a PCE's labels.
func (p *pathd) labels(color uint32) string {
	// The message: header 10, colour 4, address family 2, IPv4 endpoint 4, name 64, type 1, binding SID 4, count 2, labels.
	const colorAt, labelsAt = 10, 91
	var labels []uint32
	for _, dump := range strings.Split(p.zebra.log(), "Command: ")[1:] {
		var message []byte
		for _, row := range hexRow.FindAllStringSubmatch(dump, -1) {
			message = append(message, testhex.Bytes(row[1])...)
		}
		if !strings.HasPrefix(dump, "ZEBRA_SR_POLICY_") || len(message) < colorAt+4 || len(message) != int(binary.BigEndian.Uint16(message)) ||
			binary.BigEndian.Uint32(message[colorAt:]) != color {
			continue
		}
		labels = nil
		for at := labelsAt; at+4 <= len(message); at += 4 {
			labels = append(labels, binary.BigEndian.Uint32(message[at:]))
		}
	}
	return fmt.Sprint(labels)
}

func (p *pathd) awaitLabels(color uint32, want string) {
	p.Helper()
	eventually(p.TB, fmt.Sprint("pathd's labels for colour ", color), want, func() string {
		time.Sleep(50 * time.Millisecond)
		return p.labels(color)
	})
}

func (p *pathd) awaitPolicies(count int) {
	p.Helper()
	eventually(p.TB, "policies on pathd", fmt.Sprint(count), func() string {
		return fmt.Sprint(strings.Count(p.vtysh("show sr-te policy detail"), "Endpoint: "))
	})
}
