package integration

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	api3 "github.com/osrg/gobgp/v3/api"
	api4 "github.com/osrg/gobgp/v4/api"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

// hosts starts the PCE in each of the ways that it can run.
var hosts = map[string]func(*rig){
	"self-contained": func(r *rig) { r.serve() },
	"attached to v3": func(r *rig) { r.startGoBGPd(v3); r.serve() },
	"attached to v4": func(r *rig) { r.startGoBGPd(v4); r.serve() },
	"embedded in v3": func(r *rig) {
		r.pce = start(r.TB, built(r.TB, example), append(r.listening(), "-f", r.toml)...)
		r.awaitHTTP("/healthz", http.StatusOK)
	},
}

func TestPathsFollowTheNetworkOnEveryHost(t *testing.T) {
	t.Parallel()
	for name, startPCE := range hosts {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.r0.MSD = bgpls.Some[uint8](2)
			startPCE(r)
			r.apply(goldFile)
			pcc := r.headend(3)
			r.feed()
			follow := func(want string) {
				t.Helper()
				r.awaitLabels(pcc, "own", want)
				r.awaitLabels(pcc, "gold", want)
			}
			follow(within2)
			r.setMSD(6)
			follow(within6)
			for _, link := range r.r0.Links {
				link.MSD = bgpls.Some[uint8](4)
				r.advertise(link.Update())
			}
			follow(within4)
			r.awaitOutput("3 6, links 4 4 (link)", "session")
			r.setLink("d4", "r5", true)
			follow("[16008 16009 16010 16006]")

			r.awaitOutput("links: 28", "ted")
			updates := pcc.LSPs()["own"].Updates
			r.speaker.Close()
			r.awaitOutput("was lost, and 50 of its records are stale", "lsp")
			if status := r.pce.stop(t, syscall.SIGTERM); status != 0 {
				t.Errorf("exit status %d", status)
			}
			if lsps := pcc.LSPs(); len(lsps) != 2 || lsps["own"].Updates != updates {
				t.Errorf("losing the feed and the PCE changed the router: %+v", lsps)
			}
		})
	}
}

func TestFeedWithoutEndOfRIB(t *testing.T) {
	r := newRig(t)
	r.serve()
	if status, body := r.get("/readyz"); status != http.StatusServiceUnavailable || !strings.Contains(body, "no established link-state neighbour") {
		t.Errorf("/readyz gives %d %q", status, body)
	}
	pcc := r.headend(4)
	r.speak()
	r.awaitLabels(pcc, "own", within4)
	if updates := pcc.LSPs()["own"].Updates; updates != 1 {
		t.Errorf("%d updates, so one was from half a topology", updates)
	}
}

// fill gives gobgpd its table and leaves no checkpoint of it.
func (r *rig) fill(version string) {
	r.r0.MSD = bgpls.Some[uint8](2)
	r.startGoBGPd(version)
	r.serve()
	r.feed()
	r.pce.stop(r.TB, syscall.SIGKILL)
	must(r.TB, os.RemoveAll(filepath.Join(r.stateDir, "feeds.checkpoint")))
}

func (r *rig) stations() (ports []uint32) {
	list, err := api3.NewGobgpApiClient(r.dial(r.gobgpAPI)).ListBmp(r.Context(), new(api3.ListBmpRequest))
	must(r.TB, err)
	must(r.TB, streams.Drain(list.Recv, func(s *api3.ListBmpResponse) { ports = append(ports, s.GetStation().GetConf().GetPort()) }))
	return ports
}

func TestLateStartOnV3(t *testing.T) {
	r := newRig(t)
	r.fill(v3)
	r.serve()
	pcc := r.headend(4)
	r.awaitLabels(pcc, "own", within4)
	r.awaitOutput("warning: degraded", "lsp")
	if stations := r.stations(); len(stations) != 1 {
		t.Errorf("stations %v: the killed run's was not removed", stations)
	}
	r.pce.stop(t, syscall.SIGTERM)
	if stations := r.stations(); len(stations) != 0 {
		t.Errorf("stations %v are left after a clean exit", stations)
	}
	select {
	case <-r.speaker.Ended():
		t.Fatal("the BGP session was reset without --resync")
	default:
	}

	r.serve("--resync")
	r.connect(pcc)
	r.pce.awaitLog(t, "resetting a BGP session")
	r.feed()
	r.awaitLabels(pcc, "own", within2)
	if output := r.run("lsp"); strings.Contains(output, "degraded") {
		t.Errorf("still degraded: %s", output)
	}
}

func TestLateStartOnV4LosesNothing(t *testing.T) {
	r := newRig(t)
	r.fill(v4)
	r.serve()
	r.awaitLabels(r.headend(4), "own", within2)
}

func TestReattachesWhenGoBGPdComesLateAndChangesVersion(t *testing.T) {
	r := newRig(t)
	r.pce = start(t, built(t, product), append([]string{"serve", "--gobgp", r.gobgpAPI.String()}, r.listening()...)...)
	r.pce.awaitLog(t, "cannot reach gobgpd at "+r.gobgpAPI.String())
	r.awaitHTTP("/healthz", http.StatusServiceUnavailable)
	pcc := r.headend(3)
	for i, step := range []struct {
		version string
		msd     uint8
		want    string
		signal  syscall.Signal
	}{{v4, 2, within2, syscall.SIGTERM}, {v3, 6, within6, syscall.SIGKILL}, {v4, 4, within4, syscall.SIGKILL}} {
		r.startGoBGPd(step.version)
		r.awaitHTTP("/healthz", http.StatusOK)
		r.r0.MSD = bgpls.Some(step.msd)
		r.feed()
		r.awaitLabels(pcc, "own", step.want)
		r.gobgpd.stop(t, step.signal)
		r.awaitHTTP("/healthz", http.StatusServiceUnavailable)
		if updates := pcc.LSPs()["own"].Updates; updates != i+1 {
			t.Fatalf("%d updates after %d changes", updates, i+1)
		}
	}
}

func TestMalformedAttributeCostsOnlyItself(t *testing.T) {
	r := newRig(t)
	r.startGoBGPd(v3)
	r.serve()
	r.feed()
	bad := r.net.Router("d0").Updates()[0]
	bad.Attribute.Unknown = []bgpls.TLV{{Type: 266, Value: []byte{1}}}
	r.advertise(bad)
	r.pce.awaitLog(t, "malformed BGP-LS attribute discarded: TLV 266")
	r.setMSD(3)
	r.awaitLabels(r.headend(6), "own", within3)
}

func TestBMPStationTakesNoStranger(t *testing.T) {
	r := newRig(t)
	station := freePort(t)
	r.pce = start(t, built(t, product), append([]string{"serve", "--gobgp", r.gobgpAPI.String(), "--bmp", station.String()}, r.listening()...)...)
	r.awaitHTTP("/healthz", http.StatusServiceUnavailable)
	stranger, err := sim.Dial(t.Context(), sim.Loopback, station)
	must(t, err)
	defer func() { _ = stranger.Close() }()
	_, err = stranger.Write(testhex.Bytes("03 0000000f 04  0002 0005 476f424750"))
	must(t, err)

	r.startGoBGPd(v4)
	r.pce.awaitLog(t, "refused a BMP connection")
	if _, err := io.ReadAll(stranger); err != nil {
		t.Error(err)
	}
	r.feed()
}

func TestSelfContainedServesGoBGPsAPI(t *testing.T) {
	r := newRig(t)
	r.serve("--gobgp-api", r.gobgpAPI.String())
	eventually(t, "GoBGP's AS", "65000", func() string {
		response, _ := api4.NewGoBgpServiceClient(r.dial(r.gobgpAPI)).GetBgp(r.Context(), new(api4.GetBgpRequest))
		return fmt.Sprint(response.GetGlobal().GetAsn())
	})
}

func TestEmbeddingV3LinksNoV4(t *testing.T) {
	t.Parallel()
	dependencies, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "../examples/embed").Output()
	must(t, err)
	if list := string(dependencies); strings.Contains(list, "gobgp/v4") || !strings.Contains(list, "gobgp/v3") {
		t.Errorf("the example depends on:\n%s", list)
	}
}

func TestKilledPCEKeepsItsPolicies(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	pcc := r.headend(3)
	r.apply(goldFile)
	r.pce.stop(t, syscall.SIGKILL)
	r.serve()
	r.connect(pcc)
	r.feed()
	r.awaitOutput("gold r0 r5 100 te up 307 3 (open) 16010 16011 16006", "policy", "list")
	r.awaitOutput("standard 2 mpls 3", "session")
}
