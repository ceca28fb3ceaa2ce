package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/streams"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func TestEtcdAsAStore(t *testing.T) {
	e := newRig(t).startEtcd(nil)
	storetest.Run(t, func(t *testing.T) storetest.Opener {
		return func() (store.Store, *store.Contents, error) { return store.OpenEtcd(e.client, t.Name()+"/", "a") }
	})
}

// The keys were written by the first release, and must never be made anew.
func TestEtcdOfFormat1Opens(t *testing.T) {
	const dump = "testdata/etcd-format-1.json"
	e := newRig(t).startEtcd(nil)
	var keys map[string][]byte
	must(t, json.Unmarshal(shipped(t, dump)[dump], &keys))
	for key, value := range keys {
		_, err := e.client.Put(t.Context(), key, string(value))
		must(t, err)
	}
	s, got, err := store.OpenEtcd(e.client, "/gobgp-pce/", "a")
	must(t, err)
	if must(t, s.Close()); !reflect.DeepEqual(got, storetest.Sample(t)) {
		t.Errorf("got %+v", got)
	}
}

func TestTwoStoresOnOneEtcd(t *testing.T) {
	r := newRig(t)
	e, many := r.startEtcd(nil), storetest.Many(302)
	open := func(name string) store.Store {
		s, _, err := store.OpenEtcd(e.client, "/", name)
		must(t, err)
		t.Cleanup(func() { _ = s.Close() })
		return s
	}
	a, b := open("a"), open("b")
	must(t, a.Commit(store.Change{Put: many[:2]}))
	if err := b.Commit(store.Change{Put: many[2:3]}); !errors.Is(err, store.ErrBehind) {
		t.Errorf("a change made without regard to another gave %v", err)
	}
	_, err := b.Sync()
	must(t, err)

	// b misses so much that the journal is rewritten, and etcd forgets its history.
	for i := 2; i < len(many); i++ {
		must(t, a.Commit(store.Change{Delete: []string{many[i-1].Name}, Put: many[i : i+1]}))
	}
	_, err = e.client.Compact(t.Context(), e.revision(r))
	must(t, err)
	<-b.Changed()
	if news, err := b.Sync(); err != nil || fmt.Sprint(news) != fmt.Sprint(store.Change{Put: many[301:], Delete: []string{many[1].Name}}) {
		t.Errorf("got %+v, %v", news, err)
	}

	_, err = e.client.Put(t.Context(), "/log/ffff", `{"format":"3"}`)
	must(t, err)
	if _, _, err := store.OpenEtcd(e.client, "/", "c"); !strings.Contains(fmt.Sprint(err), "run the newer version") {
		t.Errorf("a newer format gave %v", err)
	}
	_, err = e.client.Delete(t.Context(), "/", clientv3.WithPrefix())
	must(t, err)
	if news, err := b.Sync(); news.IsAboutPolicies() || !strings.Contains(fmt.Sprint(err), "has lost the PCE's keys") {
		t.Errorf("an emptied etcd gave %+v, %v", news, err)
	}
	must(t, open("d").Commit(store.Change{Put: many[:1]}))
	if news, err := b.Sync(); err != nil || !news.IsRewind || !slices.Equal(news.Delete, []string{many[301].Name}) {
		t.Errorf("an etcd that was begun anew gave %+v, %v", news, err)
	}
}

// initiator returns the instance that an instance takes to initiate on a router.
func (i *instance) initiator(router string) (name string) {
	conn := i.dial(i.api)
	defer func() { _ = conn.Close() }()
	stream, err := api.NewPceServiceClient(conn).ListSessions(i.Context(), new(api.ListSessionsRequest))
	must(i.TB, err)
	must(i.TB, streams.Drain(stream.Recv, func(part *api.ListSessionsResponse) {
		for _, s := range part.GetSessions() {
			if s.GetRouter() == router && s.GetInitiates() && s.GetInstance() == i.name {
				name = i.name
			}
		}
	}))
	return name
}

// byOwner waits until one of two instances initiates on r0, and returns that one first.
func byOwner(a, b *instance) (owner, other *instance) {
	a.Helper()
	eventually(a.TB, "instances that initiate on r0", "1", func() string {
		ofA, ofB := a.initiator("r0"), b.initiator("r0")
		if owner, other = a, b; ofB != "" {
			owner, other = b, a
		}
		return fmt.Sprint(len(ofA + ofB))
	})
	return owner, other
}

func TestTwentyTakeovers(t *testing.T) {
	r := newRig(t)
	e, headends := r.startEtcd(nil), []*sim.PCC{sim.NewPCC(r.r0.Address, 3), sim.NewPCC(r.net.Router("r1").Address, 3)}
	a, b := r.instance("a", e).up(headends...), r.instance("b", e).up(headends...)
	want := []string{}
	for round := range 20 {
		owner, other := byOwner(a, b)
		client, name := api.NewPceServiceClient(other.dial(other.api)), fmt.Sprint("p", round)
		start, isKill := time.Now(), round%2 == 0
		if isKill {
			must(t, owner.pce.cmd.Process.Kill())
		} else {
			owner.cable.cut.Lock()
		}
		request := new(api.ApplyPoliciesRequest)
		for i := range headends {
			request.Policies = append(request.Policies, &api.Policy{Name: fmt.Sprint(name, "-", i), Headend: fmt.Sprint("r", i), Endpoint: "r5", Color: uint32(round + 1)})
			want = append(want, fmt.Sprint(name, "-", i))
		}
		_, err := client.ApplyPolicies(t.Context(), request)
		must(t, err)
		r.awaitLabels(headends[0], name+"-0", "[16006]")
		if took := time.Since(start); took > lease+2*time.Second {
			t.Errorf("round %d: the takeover took %s", round, took)
		}
		r.awaitLabels(headends[1], name+"-1", "[16006]")
		if isKill {
			other.awaitOutput(fmt.Sprintf("Policies %d up LSPs", len(want)), "status") // it has adopted the orphans
			owner.up(headends...)
		} else {
			owner.awaitOutput("is out of the cluster", "status")
			owner.cable.cut.Unlock()
			owner.awaitOutput(fmt.Sprintf("Policies %d up LSPs %d up Cluster a, b", len(want), len(want)), "status")
		}
		got := slices.Sorted(maps.Keys(headends[0].LSPs()))
		got = slices.AppendSeq(got, maps.Keys(headends[1].LSPs()))
		if count := headends[0].Count() + headends[1].Count(); count != len(want) || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Fatalf("round %d: the routers have %d LSPs, %v", round, count, got)
		}
	}
}

func TestRepairsGoOnWithoutEtcd(t *testing.T) {
	r := newRig(t)
	e, pcc := r.startEtcd(nil), sim.NewPCC(r.r0.Address, 2)
	a, b := r.instance("a", e).up(pcc), r.instance("b", e).up(pcc)
	owner, other := byOwner(a, b)
	other.apply(goldFile)
	r.awaitLabels(pcc, "gold", within2)
	other.awaitOutput("te up 408 2 (open) "+strings.Trim(within2, "[]")+" "+owner.name, "policy", "list")
	other.awaitOutput("install 16011 16006", "lsp", "show", "gold")

	e.kill()
	owner.awaitOutput("is out of the cluster", "status")
	updates := r.net.Router("d4").Links[1].SetDown(true)
	a.advertise(updates...)
	b.advertise(updates...)
	r.awaitLabels(pcc, "gold", "[16010 16006]")
	if got := other.try("policy", "delete", "gold"); got.status != 1 || !strings.Contains(got.stderr, "nothing was changed: etcd") {
		t.Errorf("got %+v", got)
	}

	e.start()
	_, other = byOwner(a, b)
	eventually(t, "a deletion", "0", func() string { return fmt.Sprint(other.try("policy", "delete", "gold").status) })
	eventually(t, "LSPs", "0", func() string { return fmt.Sprint(pcc.Count()) })
	if closed := other.run("session", "close", "r0"); strings.Count(closed, "127.1.0.1:") != 2 {
		t.Errorf("got %s", closed)
	}
}

func TestPairsStayApartAcrossInstances(t *testing.T) {
	r := newRig(t)
	r.net = sim.Sketch("pe1 r1 1", "r1 r2 10", "r2 pe2 1", "pe3 r3 1", "r3 r4 1", "r4 pe4 1", "r1 r3 1", "r2 r4 1", "pe3 r5 1", "r5 r6 11", "r6 pe4 1")
	e, pe1, pe3 := r.startEtcd(nil), sim.NewPCC(r.net.Router("pe1").Address, 4), sim.NewPCC(r.net.Router("pe3").Address, 4)
	a, b := r.instance("a", e).up(pe1), r.instance("b", e).up(pe3)
	a.apply(`policies:
- {name: one, headend: pe1, endpoint: pe2, color: 1, disjoint: {group: g}}
- {name: two, headend: pe3, endpoint: pe4, color: 1, disjoint: {group: g}}`)
	for pcc, endpoint := range map[*sim.PCC]string{pe1: "pe2", pe3: "pe4"} {
		group := &pcep.Association{Type: pcep.DisjointAssociation, ID: 1, Source: sim.Loopback, Disjoint: &pcep.Disjointness{Configured: new(pcep.LinkDiverse)}}
		pcc.Configure(sim.LSP{ID: 99, Name: "own", Endpoint: r.net.Router(endpoint).Address, Delegated: true, Attributes: pcep.Objects{{Body: group}}})
	}
	expect := func(first, second string) {
		t.Helper()
		for _, i := range []*instance{a, b} {
			for _, row := range []string{"pe1 one pe2 policy up igp " + first, "pe1 own pe2 delegated up igp " + first, "pe3 two pe4 policy up igp " + second, "pe3 own pe4 delegated up igp " + second} {
				i.awaitOutput(row, "lsp")
			}
			i.awaitOutput("Nothing needs attention", "status")
		}
	}
	expect("12 ", "3 ")
	// Only the first path crosses this link, and yet the second has to make way.
	updates := r.net.Router("r1").LinksTo(r.net.Router("r2"))[0].SetDown(true)
	a.advertise(updates...)
	b.advertise(updates...)
	expect("5 ", "13 ")
}

func TestMovingToAClusterTouchesNoPathAndAStormWritesLittle(t *testing.T) {
	const policies = 600
	r := newRig(t)
	r.serve()
	r.feed()
	pcc, text := sim.NewPCC(r.r0.Address, 6), "policies:\n"
	(&instance{rig: r}).join(pcc)
	for i := range policies {
		text += fmt.Sprintf("- {name: p%d, headend: r0, endpoint: r5, color: %d, metric: te}\n", i, i+1)
	}
	r.apply(text)
	allUp := fmt.Sprintf("Policies %d up", policies)
	r.awaitOutput(allUp, "status")
	e := r.startEtcd(nil)
	a := r.instance("a", e).up()
	a.apply(r.try("policy", "export").stdout)
	r.pce.stop(t, syscall.SIGTERM)
	a.join(pcc)
	a.awaitOutput(allUp, "status")
	if strings.Contains(a.pce.log(), `msg="sent `) {
		t.Error("a path was touched")
	}

	b, before, start := r.instance("b", e).up(), e.revision(r), time.Now()
	for msd := range uint8(5) {
		r.r0.MSD = bgpls.Some(5 - msd)
		a.advertise(r.r0.Updates()...)
		eventually(t, "SIDs", fmt.Sprint(5-msd), func() string { return fmt.Sprint(len(pcc.LSPs()["p99"].Hops)) })
	}
	b.awaitOutput("p99 r0 r5 100 te up 510 1 (node) 16006 a", "policy", "list")
	// Each second may bring 64 shards of policies, as many of LSPs, and one of sessions.
	if writes, most := e.revision(r)-before, 129*int64(2+time.Since(start)/time.Second); writes > most {
		t.Errorf("%d updates took %d writes to etcd, of %d at most", 5*policies, writes, most)
	}
}

func TestEtcdWithTLSAndAPassword(t *testing.T) {
	r := newRig(t)
	ours := r.authority()
	e := r.startEtcd(ours)
	_, roleErr := e.client.RoleAdd(t.Context(), "root")
	_, userErr := e.client.UserAdd(t.Context(), "root", "open-sesame")
	_, grantErr := e.client.UserGrantRole(t.Context(), "root", "root")
	_, authErr := e.client.AuthEnable(t.Context())
	must(t, errors.Join(roleErr, userErr, grantErr, authErr))
	r.stateDir = ""
	settings := func(ca *authority, password string) []string {
		text := fmt.Sprintf("etcd: %s\netcd-tls: %s\netcd-user: root\netcd-password-file: %s", e.url, inYAML(ca.issue("pce")), r.file("password", password))
		return []string{"-f", r.file("pce.yaml", text)}
	}
	for _, flags := range [][]string{settings(ours, "open-barley"), settings(r.authority(), "open-sesame")} {
		if got := r.try(slices.Concat([]string{"serve", "--gobgp-config", r.toml}, r.listening(), flags)...); got.status != 1 ||
			!strings.Contains(got.stderr, "TLS settings and credentials") || strings.Contains(got.stderr, "open-") {
			t.Errorf("got %+v", got)
		}
	}
	r.serve(settings(ours, "open-sesame")...)
	r.apply(goldFile)
	r.pce.awaitLog(t, "this instance is in the cluster")
}

func pathdWithTwoInstances(t *testing.T, precedence int) (r *rig, a, b *instance, frr *pathd) {
	t.Helper()
	r = newRig(t)
	e := r.startEtcd(nil)
	a, b = r.instance("a", e).up(), r.instance("b", e)
	b.pcep = netip.AddrPortFrom(sim.Loopback.Next(), b.pcep.Port()) // pathd tells its PCEs apart by address
	b.up()
	a.frrPCE = fmt.Sprintf("exit\npce OTHER\naddress ip %s port %d\nsource-address ip %s port %d\npce-initiated", b.pcep.Addr(), b.pcep.Port(), r.r0.Address, freePort(t).Port())
	a.frrPeers = fmt.Sprint(" precedence 10\npeer OTHER precedence ", precedence)
	frr = a.startPathd(3, "")
	eventually(t, "sessions", "2", func() string { return fmt.Sprint(strings.Count(b.run("session"), " frr ")) })
	return r, a, b, frr
}

func TestFRRKeepsItsPolicyThroughATakeover(t *testing.T) {
	// The owner is the same in both, and pathd prefers it in one.
	for _, precedence := range []int{5, 20} {
		t.Run(fmt.Sprint(precedence), func(t *testing.T) {
			r, a, b, frr := pathdWithTwoInstances(t, precedence)
			owner, other := byOwner(a, b)
			other.apply(goldFile)
			frr.awaitLabels(100, within3)
			r.r0.MSD = bgpls.Some[uint8](4)
			a.advertise(r.r0.Updates()...)
			b.advertise(r.r0.Updates()...)
			frr.awaitLabels(100, within4)

			owner.pce.stop(t, syscall.SIGKILL)
			other.awaitOutput("going-up 207 4 (node) 16009 16010 16011 16006 "+other.name, "policy", "list")
			frr.awaitLabels(100, within4)
			other.setMSD(2)
			frr.awaitLabels(100, within2)
			frr.awaitPolicies(1)
		})
	}
}

func TestPolicyDeletedDuringAHandoverLeavesFRR(t *testing.T) {
	for _, precedence := range []int{5, 20} {
		t.Run(fmt.Sprint(precedence), func(t *testing.T) {
			_, a, b, frr := pathdWithTwoInstances(t, precedence)
			owner, other := byOwner(a, b)
			other.apply(goldFile)
			frr.awaitLabels(100, within3)
			owner.pce.stop(t, syscall.SIGKILL)
			other.run("policy", "delete", "gold")
			frr.awaitPolicies(0)
		})
	}
}
