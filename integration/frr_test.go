package integration

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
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
	frr.awaitLabels(1, "[]")
	frr.awaitLabels(100, "[]")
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
		t.Errorf("an operation failed:\n%s", log)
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

func TestFRRGetsNoForbiddenPathAfterALongOutage(t *testing.T) {
	r := newRig(t)
	r.frrKeepsPaths = 1
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	r.apply("policies:\n  - {name: gold, headend: r0, endpoint: r5, color: 100, avoid-links: [r2--r3]}\n")
	frr.awaitLabels(100, "[16009 16006]")
	r.pce.stop(t, syscall.SIGKILL)
	frr.awaitLabels(100, "[]")
	r.serve()
	r.feed()
	r.awaitOutput("going-up", "policy", "list")
	frr.awaitLabels(100, "[16009 16006]")
	if log := r.pce.log(); strings.Contains(log, "sids=[16006]") {
		t.Errorf("the IGP's path was sent:\n%s", log)
	}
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

func TestFRRBringsPoliciesBackAsRequests(t *testing.T) {
	r := newRig(t)
	r.frrKeepsPaths = 1
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	r.apply(goldFile + "  - {name: doomed, headend: r0, endpoint: r4, color: 200}\n")
	frr.awaitLabels(100, within3)
	frr.awaitLabels(200, "[16005]")
	r.pce.stop(t, syscall.SIGKILL)
	eventually(t, "paths that pathd has dropped", "2", func() string {
		return fmt.Sprint(strings.Count(frr.vtysh("show sr-te policy detail"), "Segment-List: (undefined)"))
	})
	r.serve()
	r.run("policy", "delete", "doomed")
	r.feed()
	r.awaitOutput("going-up 307", "policy", "list")
	frr.awaitPolicies(1)
	if log := r.pce.log(); !strings.Contains(log, "sent PCRep") || strings.Contains(log, "sent PCInitiate") || strings.Contains(log, "failed") {
		t.Errorf("the policy was not simply adopted:\n%s", log)
	}
}

func TestFRRTakesNAIsAndTellsItsOwnPaths(t *testing.T) {
	r := newRig(t)
	r.serve("-f", r.file("pce.yaml", "peers: [{address: 127.1.0.1, hop-form: nai}]"))
	frr := r.startPathd(3, `segment-list byhand
index 10 mpls label 24100
index 20 mpls label 16006
exit
policy color 7 endpoint 127.1.0.6
name mine
binding-sid 2222
candidate-path preference 100 name fixed explicit segment-list byhand
exit`)
	r.feed()
	r.apply(strings.Replace(goldFile, "}", ", binding-sid: 1111}", 1))
	frr.awaitLabels(100, within3)
	r.awaitOutput("24100 16006 r0>d0 r5 2222 left alone", "lsp")
	for _, label := range []string{"1111", "3333"} {
		r.apply(strings.Replace(goldFile, "}", ", binding-sid: "+label+"}", 1))
		r.awaitOutput("d3 d4 r5 "+label, "lsp")
	}
	r.setLink("r0", "d0", true)
	r.awaitOutput("it is broken: segment 1 (24100): r0 has no such SID", "lsp")
}

func TestFRRSurvivesARandomRun(t *testing.T) {
	r := newRig(t)
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	r.serve()
	frr := r.startPathd(9, askedByTE)
	r.feed()
	r.awaitOutput("asked-dyn", "lsp")
	type wish struct{ endpoint, metric string }
	wishes := map[int]wish{}
	for range 300 {
		color, hop := 10+random.IntN(8), random.IntN(5)
		name := strings.Repeat("p", 3*(color-9))
		switch choice := random.IntN(100); {
		case choice < 45:
			w := wish{fmt.Sprint("r", 1+hop), []string{"igp", "te", "delay"}[random.IntN(3)]}
			r.apply(fmt.Sprintf("policies: [{name: %s, headend: r0, endpoint: %s, color: %d, metric: %s}]", name, w.endpoint, color, w.metric))
			wishes[color] = w
		case choice < 60 && wishes[color] != wish{}:
			r.run("policy", "delete", name)
			delete(wishes, color)
		case choice < 75:
			r.setMSD(uint8(1 + hop))
		case choice < 97:
			r.setLink(fmt.Sprint("r", hop), fmt.Sprint("d", hop), random.IntN(2) == 0)
		default:
			r.run("session", "close", "r0")
			r.awaitOutput("frr", "session")
		}
	}
	frr.awaitPolicies(len(wishes) + 1)
	for color, w := range wishes {
		eventually(t, fmt.Sprint("pathd's labels for ", color, w), "the best", func() string {
			if got := frr.labels(uint32(color)); !r.isBest(got, w.endpoint, w.metric) {
				return got
			}
			return "the best"
		})
	}
}

// isBest judges labels by the network as it is now.
func (r *rig) isBest(labels, endpoint, metric string) bool {
	request := pathcomp.Request{Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef(endpoint)}
	must(r.TB, request.Metric.UnmarshalText([]byte(metric)))
	var sids []pathcomp.SID
	for _, text := range strings.Fields(strings.Trim(labels, "[]")) {
		label, _ := strconv.Atoi(text)
		sids = append(sids, pathcomp.LabelSID(bgpls.Label(label)))
	}
	planner, snapshot := new(pathcomp.Planner), r.net.Snapshot()
	best, err := planner.Compute(snapshot, request)
	must(r.TB, err)
	installed, err := planner.Check(snapshot, request, sids)
	return err == nil && !best.IsBetterThan(installed)
}

func TestFRRGetsTheBestCandidatePath(t *testing.T) {
	r := newRig(t)
	r.serve()
	frr := r.startPathd(3, "")
	r.feed()
	r.apply(`policies:
  - &gold {name: gold, headend: r0, endpoint: r5, color: 100, preference: 200, segments: [d0, d0>r1, r5]}
  - {<<: *gold, name: spare, preference: 100, segments: []}
`)
	frr.awaitLabels(100, "[16007 24100 16006]")
	r.awaitOutput("spare r0 r5 100 igp standby", "policy", "list")
	r.setLink("d0", "r1", true)
	frr.awaitLabels(100, "[16006]")
	r.setLink("d0", "r1", false)
	frr.awaitLabels(100, "[16007 24100 16006]")
	r.run("policy", "delete", "gold")
	frr.awaitLabels(100, "[16006]")
	frr.awaitPolicies(1)
	if log := r.pce.log(); strings.Contains(log, "failed") {
		t.Errorf("an order failed:\n%s", log)
	}
}
