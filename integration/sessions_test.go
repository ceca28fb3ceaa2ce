package integration

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func TestDeletedNeighbourEndsItsFeedOnV3(t *testing.T) {
	r := newRig(t)
	r.startGoBGPd(v3)
	r.serve()
	r.feed()
	must(t, os.WriteFile(r.toml, []byte(sim.GoBGPConfig(r.bgp)), 0o600))
	must(t, r.gobgpd.cmd.Process.Signal(syscall.SIGHUP))
	r.awaitOutput("127.0.0.1 stale, 52 records", "status")
}

func TestUpdateThatV3DropsIsNamed(t *testing.T) {
	r := newRig(t)
	r.startGoBGPd(v3)
	r.serve()
	r.speak()
	defaultRoute := r.r0.Updates()[1]
	defaultRoute.Announced[0].NLRI.Prefix = netip.MustParsePrefix("0.0.0.0/0")
	r.advertise(defaultRoute, sim.EndOfRIB)
	r.awaitOutput("GoBGP could not parse 1 UPDATEs from 127.0.0.1", "status")
}

func TestResetByGoBGPIsExplained(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	r.advertise(&bgpls.Update{Announced: []bgpls.Route{{NLRI: bgpls.NLRI{Type: 99, Unknown: "123456789"}}}, NextHop: sim.Loopback})
	r.awaitOutput("GoBGP ended the BGP session with 127.0.0.1 by NOTIFICATION 3/", "status")
}

func TestHangUpReloadsTheGoBGPInside(t *testing.T) {
	r := newRig(t)
	reload := func(config string) {
		must(t, os.WriteFile(r.toml, []byte(config), 0o600))
		must(t, r.pce.cmd.Process.Signal(syscall.SIGHUP))
	}
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp))
	r.serve()
	reload("[global")
	r.pce.awaitLog(t, "gobgpd.toml:1: not a valid gobgpd configuration")
	reload(sim.GoBGPConfig(r.bgp, sim.Loopback))
	r.feed()
	reload(sim.GoBGPConfig(r.bgp))
	r.awaitOutput("127.0.0.1 stale", "status")
}

func TestGoBGPDialsThePublishedPort(t *testing.T) {
	r := newRig(t)
	inside, published := freePort(t), freePort(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", published.String())
	must(t, err)
	defer func() { _ = listener.Close() }()
	go func() {
		if from, err := listener.Accept(); err == nil {
			if to, err := sim.Dial(t.Context(), sim.Loopback, inside); err == nil {
				_, _ = io.Copy(to, from)
			}
		}
	}()
	r.startGoBGPd(v3)
	r.serve("--bmp", inside.String(), "--bmp-advertise", published.String())
	r.feed()
	if got, want := fmt.Sprint(r.stations()), fmt.Sprint([]uint16{published.Port()}); got != want {
		t.Errorf("the stations are %s, want %s", got, want)
	}
}
