package integration

import (
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func withPathID(id uint32, updates ...*bgpls.Update) []*bgpls.Update {
	for _, update := range updates {
		for _, routes := range [][]bgpls.Route{update.Announced, update.Withdrawn} {
			for i := range routes {
				routes[i].PathID, update.AddPath = id, true
			}
		}
	}
	return updates
}

// GoBGP v3 cannot read link state that has path IDs.
func TestALinkLastsWhileAnyFeedOrPathHasIt(t *testing.T) {
	r := newRig(t)
	other := sim.Loopback.Next()
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp, sim.Loopback, other)+"[neighbors.afi-safis.add-paths.config]\nreceive = true\n")
	r.serve()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	second, err := sim.DialBGP(ctx, other, r.bgp, 69, 4, 0x40, 0x04, 71, 2)
	must(t, err)
	defer second.Close()
	must(t, second.Send(slices.Concat(withPathID(1, r.net.Updates()...), withPathID(2, r.net.Updates()...), []*bgpls.Update{sim.EndOfRIB})...))
	r.awaitHTTP("/readyz", http.StatusOK)
	r.feed()

	// A new router shows that what was sent before it has been applied.
	link := r.r0.Links[0]
	for i, send := range []func([]*bgpls.Update){
		func(u []*bgpls.Update) { must(t, second.Send(withPathID(1, u...)...)) },
		func(u []*bgpls.Update) { r.advertise(u...) },
		func(u []*bgpls.Update) { must(t, second.Send(withPathID(2, u...)...)) },
	} {
		send(append(link.SetDown(true), r.net.AddRouter(fmt.Sprint("new", i)).Updates()...))
		r.awaitOutput(fmt.Sprintf("nodes: %d, links: %d ", 12+i, []int{30, 30, 28}[i]), "ted")
	}
}

func TestExportAndMRTGiveTheLiveTopology(t *testing.T) {
	r := newRig(t)
	r.makeDual()
	// GoBGP takes the digits in a name for a layout of the time.
	r.toml = r.file("gobgpd.toml", sim.GoBGPConfig(r.bgp, sim.Loopback)+"[[mrt-dump]]\n[mrt-dump.config]\ndump-type = \"updates\"\nfile-name = \"dump\"\n")
	r.startGoBGPd(v4)
	r.serve()
	r.feed()
	live := r.run("ted", "-j")
	r.awaitOutput(live, "ted", "-j", "--feed", filepath.Join(r.gobgpd.cmd.Dir, "dump"))
	if exported := r.run("ted", "-j", "--feed", r.file("export", r.try("ted", "export").stdout)); exported != live {
		t.Errorf("got %s, want %s", exported, live)
	}
}
