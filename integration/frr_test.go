package integration

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

const askedByTE = `policy color 1 endpoint 127.1.0.6
name asked
candidate-path preference 100 name dyn dynamic
metric te 0
exit
exit`

func TestFRRTakesRepliesUpdatesAndPolicies(t *testing.T) {
	r := newRig(t)
	r.r0.MSD = bgpls.Some[uint8](2)
	r.serve()
	frr := r.startPathd(4, askedByTE)
	r.awaitOutput("frr", "session")
	r.feed()
	frr.awaitLabels(1, within2)
	r.apply(goldFile)
	frr.awaitLabels(100, within2)
	r.awaitOutput("gold r0 r5 100 te going-up", "policy", "list")
	r.setMSD(6)
	frr.awaitLabels(1, within6)
	frr.awaitLabels(100, within6)

	r.setLink("d4", "r5", true)
	r.setLink("r4", "r5", true)
	r.awaitOutput("no-path", "policy", "list")
	eventually(t, "paths that pathd has dropped", "2", func() string {
		return fmt.Sprint(strings.Count(frr.vtysh("show sr-te policy detail"), "Segment-List: (undefined)"))
	})
	r.setMSD(3)
	r.setLink("r4", "r5", false)
	r.setLink("d4", "r5", false)
	frr.awaitLabels(1, within3)
	frr.awaitLabels(100, within3)

	r.apply(strings.Replace(goldFile, "100", "200", 1))
	frr.awaitLabels(200, within3)
	frr.awaitPolicies(2)
	r.run("policy", "delete", "gold")
	frr.awaitPolicies(1)
	if log := r.pce.log(); strings.Contains(log, "failed") {
		t.Errorf("an order failed:\n%s", log)
	}
}

func TestFRRKeepsItsPolicyThroughARestartOfThePCE(t *testing.T) {
	r := newRig(t)
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	r.apply(goldFile)
	frr.awaitLabels(100, within3)
	r.pce.stop(t, syscall.SIGKILL)
	r.serve()
	r.feed()
	r.awaitOutput("going-up 307", "policy", "list")
	if log := r.pce.log(); strings.Contains(log, "sent PC") {
		t.Errorf("something was sent again:\n%s", log)
	}
	r.setMSD(2)
	frr.awaitLabels(100, within2)
}

// A name of 24 bytes, sent as it is, kills pathd.
func TestFRRTakesNamesOfEveryLength(t *testing.T) {
	r := newRig(t)
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	const longest = 63
	file, names := "policies:\n", []string{}
	for length := 1; length <= longest; length++ {
		names = append(names, strings.Repeat("n", length))
		file += fmt.Sprintf("  - {name: %s, headend: r0, endpoint: r5, color: %d}\n", names[length-1], length)
	}
	r.apply(file)
	eventually(t, "policies that pathd confirms", fmt.Sprint(longest), func() string {
		return fmt.Sprint(strings.Count(r.run("policy", "list"), "going-up"))
	})
	r.run(append([]string{"policy", "delete"}, names...)...)
	frr.awaitPolicies(0)
}

func TestFRRGetsNoMoreThanNineLabelsAndNoIPv6(t *testing.T) {
	r := newRig(t)
	r.net = sim.Ladder(12)
	r.serve()
	frr := r.startPathd(16, strings.Replace(askedByTE, "127.1.0.6", "2001:db8::5", 1))
	r.feed()
	r.apply(strings.Replace(goldFile, "r5", "r12", 1))
	frr.awaitLabels(100, "[16018 16019 16020 16021 16022 16023 16024 16025 16013]")
	r.pce.awaitLog(t, "sent NO-PATH")
	frr.awaitPolicies(2)
}
