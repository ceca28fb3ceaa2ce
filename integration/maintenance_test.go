package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

// withoutD4 is the best list within three labels that keeps off d4.
const withoutD4 = "[16009 16010 16006]"

func (r *rig) expectOutput(want string, args ...string) {
	r.Helper()
	if got := r.run(args...); !strings.Contains(got, want) {
		r.Errorf("gobgp-pce %s gave\n%s\nwhich lacks\n%s", strings.Join(args, " "), got, want)
	}
}

func (r *rig) expectFailure(want string, args ...string) {
	r.Helper()
	if got := r.try(args...); got.status != 1 || !strings.Contains(got.stderr, want) {
		r.Errorf("gobgp-pce %s gave %+v, want %q", strings.Join(args, " "), got, want)
	}
}

func (r *rig) expectLabels(pcc *sim.PCC, name, want string) {
	r.Helper()
	if got := fmt.Sprint(pcc.LSPs()[name].SIDs()); got != want {
		r.Errorf("%s has %s, want %s", name, got, want)
	}
}

func TestDrainFromTheCommandLine(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	pcc := r.headend(3)
	pcc.SetHabits(sim.Habits{Delay: 300 * time.Millisecond})
	r.apply(goldFile)
	r.awaitOutput("gold r0 r5 100 te up", "policy", "list")
	r.awaitOutput("own r5 delegated up te 307", "lsp")

	r.expectOutput("r0 gold 16010 16011 16006 16009 16010 16006 309", "drain", "add", "d4", "--dry-run")
	r.expectOutput("nothing is drained", "drain", "list")
	r.expectOutput("No LSP is on a drained element", "drain", "add", "d4", "--reason", "line card swap", "--wait")
	r.expectLabels(pcc, "gold", withoutD4)
	r.expectLabels(pcc, "own", withoutD4)
	r.expectOutput("router d4 is drained: line card swap", "status")

	r.expectFailure("LSPs left on it (2): gold of r0, own of r0", "drain", "add", "r2", "--wait")
	r.expectOutput("r0 gold 16009 16010 16006 router r2 no path that meets its constraints avoids the drain", "drain", "list")
	r.expectOutput("no path avoids the drained router r2", "path", "r0", "r5")
	r.expectFailure("router r3 is not drained", "drain", "remove", "r2", "r3")
	r.expectFailure("--wait is for a drain that begins now", "drain", "add", "r3", "--from", "1h", "--wait")
	r.expectOutput("router r3 created scheduled", "drain", "add", "r3", "--from", "1h", "--until", "1h")

	r.run("drain", "remove", "r2", "d4")
	r.awaitLabels(pcc, "gold", within3)
	r.awaitLabels(pcc, "own", within3)
}

func TestDrainsOutlastAKillAndALostStore(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	r.apply(goldFile)
	r.run("drain", "add", "d4", "--reason", "works", "--until", "2130-01-31T22:00:00Z")
	backup := r.try("policy", "export").stdout
	for _, isLost := range []bool{false, true} {
		if r.pce.stop(t, syscall.SIGKILL); isLost {
			r.stateDir = t.TempDir()
		}
		r.serve()
		if r.feed(); isLost {
			r.expectFailure("unknown router", "policy", "apply", "-f", r.file("bad.yaml", strings.Replace(backup, "r5", "r55", 1)))
			r.expectOutput("nothing is drained", "drain", "list")
			r.expectOutput("drain of router d4: created", "policy", "apply", "-f", r.file("backup.yaml", backup))
		}
		r.awaitLabels(r.headend(3), "gold", withoutD4)
		r.expectOutput("router d4 is drained until 2130-01-31T22:00:00Z: works", "status")
	}
}

func TestDrainMetricIsReloaded(t *testing.T) {
	r := newRig(t)
	file := r.file("pce.yaml", "drain-metric: 0")
	r.net.Router("d4").LinksTo(r.r5)[0].Back.IGP = 16777214
	r.serve("-f", file)
	r.feed()
	pcc := r.headend(3)
	r.awaitLabels(pcc, "own", within3)
	r.rewrite(file, "drain-metric: 16777214")
	must(t, r.pce.cmd.Process.Signal(syscall.SIGHUP))
	r.awaitLabels(pcc, "own", withoutD4)
	r.expectOutput("link d4--r5 is drained for its IGP metric", "status")
}

func TestEventsOutlastARestart(t *testing.T) {
	r := newRig(t)
	r.serve()
	r.feed()
	pcc := r.headend(3)
	r.apply(goldFile)
	r.awaitOutput("gold r0 r5 100 te up", "policy", "list")
	follower := start(t, built(t, product), "--api", r.api.String(), "events", "--follow", "-j", "--kind", "policy,topology")
	follower.awaitLog(t, `"text":"policy gold was created"`)
	r.setLink("d4", "r5", true)
	follower.awaitLog(t, `"text":"link d4--r5 went down"`)
	r.pce.awaitLog(t, "link d4--r5 went down")
	r.awaitLabels(pcc, "gold", withoutD4)
	if status := follower.stop(t, syscall.SIGINT); status != 0 {
		t.Errorf("the follower ended with %d: %s", status, follower.log())
	}
	r.pce.stop(t, syscall.SIGTERM)

	r.serve()
	r.expectOutput("gold of r0 was sent "+withoutD4+": link d4--r5 went down", "events", "--link", "r5--d4")
	r.expectOutput("policy gold was created, by ", "events", "--policy", "gold")
	r.expectOutput("the PCEP session with r0 ended", "events", "--router", "r0")
	r.expectOutput("the feed from 127.0.0.1 is complete", "events", "--since", "1h")
	r.expectOutput("no events", "events", "--since", "2130-01-01")
	r.expectOutput("link d4--r5 went down", "lsp", "show", "gold")
	r.expectFailure("unknown kind of event", "events", "--kind", "links")
}

func TestDrainsAndEventsAcrossACluster(t *testing.T) {
	r := newRig(t)
	e, pcc := r.startEtcdOf(1, nil), sim.NewPCC(r.r0.Address, 3)
	pcc.SetHabits(sim.Habits{Delay: 300 * time.Millisecond})
	a, b := r.instance("a", e).up(pcc), r.instance("b", e).up()
	b.apply(goldFile)
	b.awaitOutput("gold r0 r5 100 te up", "policy", "list")
	follower := start(t, built(t, product), "--api", b.api.String(), "events", "--follow")
	follower.awaitLog(t, "policy gold was created")

	// The instance that is asked has no session.
	b.expectOutput("r0 gold 16010 16011 16006 16009 16010 16006", "drain", "add", "d4", "--dry-run")
	b.expectOutput("No LSP is on a drained element", "drain", "add", "d4", "--wait")
	r.expectLabels(pcc, "gold", withoutD4)
	b.expectFailure("gold of r0", "drain", "add", "r2", "--wait")
	follower.awaitLog(t, "its segment list crosses the drained router d4  [a]")

	a.pce.stop(t, syscall.SIGKILL)
	pcc.Disconnect()
	b.join(pcc)
	b.awaitOutput("up 309 3 (open) 16009 16010 16006 b no path avoids the drained router r2", "policy", "list")
	b.expectOutput("its segment list crosses the drained router d4", "lsp", "show", "gold")
	b.run("drain", "remove", "d4")
	r.awaitLabels(pcc, "gold", within3)
}

func TestDrainMovesAPairAcrossInstances(t *testing.T) {
	r := newRig(t)
	r.net = sim.Sketch("pe1 r1 1", "r1 r2 10", "r2 pe2 1", "pe3 r3 1", "r3 r4 1", "r4 pe4 1", "r1 r3 1", "r2 r4 1", "pe3 r5 1", "r5 r6 11", "r6 pe4 1")
	e := r.startEtcdOf(1, nil)
	a := r.instance("a", e).up(sim.NewPCC(r.net.Router("pe1").Address, 4))
	b := r.instance("b", e).up(sim.NewPCC(r.net.Router("pe3").Address, 4))
	a.apply(`policies:
- {name: one, headend: pe1, endpoint: pe2, color: 1, disjoint: {group: g, strict: true}}
- {name: two, headend: pe3, endpoint: pe4, color: 1, disjoint: {group: g, strict: true}}`)
	awaitCosts := func(one, two int) {
		t.Helper()
		a.awaitOutput(fmt.Sprintf("one pe2 policy up igp %d ", one), "lsp")
		b.awaitOutput(fmt.Sprintf("two pe4 policy up igp %d ", two), "lsp")
	}
	awaitCosts(12, 3)
	b.run("drain", "add", "r1--r2") // only the first crosses it, and yet the second has to make way
	awaitCosts(5, 13)
	b.run("drain", "remove", "r1--r2")
	awaitCosts(12, 3)
}

func TestEventsInEtcdAreBounded(t *testing.T) {
	e := newRig(t).startEtcdOf(1, nil)
	archive, random := events.InEtcd(e.client, "/"), rand.NewChaCha8([32]byte{})
	var last string
	for i := range 100 {
		noise := make([]byte, 50_000) // which does not compress
		_, _ = random.Read(noise)
		last = fmt.Sprintf("%x\n", noise)
		must(t, archive.Append(t.Context(), events.Event{Kind: events.Move, Time: time.Unix(int64(i), 0), Instance: fmt.Sprint(i % 3)}, []byte(last)))
	}
	kept, err := archive.Read(t.Context(), events.Move)
	if must(t, err); len(kept) < 1<<20 || len(kept) > 3<<20 || !strings.HasSuffix(string(kept), last) {
		t.Errorf("of 10 MB, %d bytes are kept", len(kept))
	}
}

// load puts the keys of a dump below another prefix.
func (e *etcd) load(t *testing.T, dump, prefix string) {
	var keys map[string][]byte
	must(t, json.Unmarshal(shipped(t, dump)[dump], &keys))
	for key, value := range keys {
		_, err := e.client.Put(t.Context(), strings.Replace(key, "/gobgp-pce/", prefix, 1), string(value))
		must(t, err)
	}
}

// The keys must never be made anew.
func TestEtcdOfFormat2Opens(t *testing.T) {
	e := newRig(t).startEtcdOf(1, nil)
	e.load(t, "testdata/etcd-format-2.json", "/")
	s, got, err := store.OpenEtcd(e.client, "/", "a")
	must(t, err)
	if must(t, s.Close()); !reflect.DeepEqual(got, storetest.SecondSample(t)) {
		t.Errorf("got %+v", got)
	}
}

func TestEtcdKeepsFormat1ForAsLongAsItCan(t *testing.T) {
	e := newRig(t).startEtcdOf(1, nil)
	storetest.RunUpgrade(t, func(t *testing.T) (storetest.Opener, func() string) {
		prefix := t.Name() + "/"
		e.load(t, "testdata/etcd-format-1.json", prefix)
		return func() (store.Store, *store.Contents, error) { return store.OpenEtcd(e.client, prefix, "a") }, func() string {
			var head struct{ Format string }
			response, err := e.client.Get(t.Context(), prefix+"head")
			must(t, err)
			must(t, json.Unmarshal(response.Kvs[0].Value, &head))
			return head.Format
		}
	})
}
