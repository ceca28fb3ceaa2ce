package cluster_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
	"github.com/gobgp-pce/gobgp-pce/internal/state/etcdtest"
)

// A lease is renewed ten times in its life. The long one outlasts any stall of a busy machine.
const prefix, longLease, shortLease = "/pce/", 20 * time.Second, 2 * time.Second

type rig struct {
	*testing.T
	connect func() *clientv3.Client
	etcd    *clientv3.Client
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	connect := etcdtest.Start(t)
	return &rig{T: t, connect: connect, etcd: connect()}
}

type instance struct {
	*cluster.Member
	client *clientv3.Client
	stop   func()
	// heard has what its listener was told.
	heard sync.Map
}

func (i *instance) OwnerChanged(router string) { i.heard.Store("owner of "+router, true) }
func (i *instance) NotesChanged(topic string)  { i.heard.Store("notes on "+topic, true) }

func (i *instance) hasHeard(news string) func() string {
	return func() string {
		_, ok := i.heard.Load(news)
		return fmt.Sprint(ok)
	}
}

func (i *instance) instances() string { return fmt.Sprint(i.Instances(), i.Warnings()) }

func (i *instance) notes(topic string) func() string {
	return func() string { return fmt.Sprintf("%s", i.Notes(topic)) }
}

func (r *rig) background(task func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(r.Context())
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	r.Cleanup(stop)
	return stop
}

func (r *rig) start(name string, lease time.Duration) *instance {
	i := &instance{client: r.connect()}
	i.Member = cluster.New(i.client, prefix, name, lease, slog.New(slog.NewTextHandler(r.Output(), nil)))
	i.stop = r.background(func(ctx context.Context) { i.Run(ctx, i) })
	return i
}

func (r *rig) pair() (a, b *instance) {
	a, b = r.start("a", longLease), r.start("b", longLease)
	r.await("[a b] []", a.instances)
	r.await("[a b] []", b.instances)
	return a, b
}

func (r *rig) await(want string, get func() string) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		got := get()
		if got == want {
			return
		}
		if time.Now().After(deadline) {
			r.Fatalf("got %.500s, want %.500s", got, want)
		}
	}
}

func (r *rig) get(key string, options ...clientv3.OpOption) *clientv3.GetResponse {
	r.Helper()
	response, err := r.etcd.Get(r.Context(), prefix+key, options...)
	if err != nil {
		r.Fatal(err)
	}
	return response
}

func (r *rig) keys() string {
	var keys []string
	for _, kv := range r.get("", clientv3.WithPrefix()).Kvs {
		keys = append(keys, strings.TrimPrefix(string(kv.GetKey()), prefix))
	}
	return strings.Join(keys, " ")
}

// owners names those of the instances that take a router for theirs.
func owners(router string, among ...*instance) func() string {
	return func() (names string) {
		for _, i := range among {
			if i.Owns(router) {
				names += i.Name()
			}
		}
		return names
	}
}

func TestEachRouterGetsOneOwner(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	// There are more than one transaction takes.
	const routers = 300
	for n := range routers {
		a.Want(fmt.Sprint("r", n), 1)
		b.Want(fmt.Sprint("r", n), 1)
	}
	for n := range routers {
		router := fmt.Sprint("r", n)
		r.await("true", func() string {
			if a.Owns(router) && b.Owns(router) {
				t.Fatalf("both own %s", router)
			}
			return fmt.Sprint(a.Owns(router) && b.IsOwnedElsewhere(router) || b.Owns(router) && a.IsOwnedElsewhere(router))
		})
	}
	r.await("true", a.hasHeard("owner of r7"))
}

func TestRouterIsHandedOverWithItsLastSession(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	a.Want("r0", 2)
	r.await("a", owners("r0", a, b))
	b.Want("r0", 1)
	a.Want("r0", -1)
	// Once a has taken another router, it has had its chance to give up the first.
	a.Want("r1", 1)
	r.await("a", owners("r1", a, b))
	if got := owners("r0", a, b)(); got != "a" || a.IsOwnedElsewhere("r0") {
		t.Errorf("with a session left, the owner is %q", got)
	}
	a.Want("r0", -1)
	r.await("b", owners("r0", a, b))
}

func TestInstanceThatStopsLeavesNothingBehind(t *testing.T) {
	r := newRig(t)
	a, b := r.start("a", time.Hour), r.start("b", longLease)
	a.Want("r0", 1)
	a.Note("groups", "east", []byte("16002"))
	r.await("live/instances/a live/instances/b live/notes/groups/a/east live/owners/r0", r.keys)
	r.await("a", owners("r0", a, b))
	b.Want("r0", 1)
	a.stop()
	r.await("b", owners("r0", a, b))
	r.await("live/instances/b live/owners/r0", r.keys)
	r.await("map[]", b.notes("groups"))
	r.await("[b] []", b.instances)
}

func TestInstanceThatIsCutOffStopsBeforeAnotherBegins(t *testing.T) {
	r := newRig(t)
	a, b := r.start("a", shortLease), r.start("b", longLease)
	a.Want("r0", 1)
	r.await("a", owners("r0", a))
	_ = a.client.Close()
	b.Want("r0", 1)
	r.await("b", owners("r0", b))
	if a.Owns("r0") || a.IsJoined() {
		t.Error("it takes itself for the owner, or for a member")
	}
	r.await("1", func() string { return fmt.Sprint(len(a.Warnings())) })
	if shards, err := a.Statuses(t.Context(), "lsps"); shards != nil || err != nil {
		t.Errorf("it reads the statuses %q, with %v", shards, err)
	}
}

func TestNameThatIsTakenIsWaitedFor(t *testing.T) {
	r := newRig(t)
	first := r.start("a", longLease)
	r.await("[a] []", first.instances)
	second := r.start("a", shortLease)
	second.Want("r0", 1)
	r.await("true", func() string { return fmt.Sprint(strings.Contains(fmt.Sprint(second.Warnings()), "--instance")) })
	if second.Owns("r0") {
		t.Error("it owns a router without being in the cluster")
	}
	first.stop()
	r.await("a", owners("r0", second))
}

func TestNotesReachTheOthersAlone(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	const topic = "calls/b"
	a.Note(topic, "x/1", []byte("first"))
	a.Note(topic, "y", []byte("second"))
	b.Note(topic, "y", []byte("of b"))
	r.await("map[a/x/1:first a/y:second]", b.notes(topic))
	r.await("map[b/y:of b]", a.notes(topic))
	r.await("true", b.hasHeard("notes on "+topic))

	a.Note(topic, "x/1", nil)
	a.Note(topic, "y", []byte("changed"))
	r.await("map[a/y:changed]", b.notes(topic))
	r.await("map[a/y:changed b/y:of b]", r.start("c", longLease).notes(topic))
}

func TestEchoComesAfterTheNotesBeforeIt(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	b.NoteWithEcho("gold", []byte("first"))
	r.await("first", func() string { return string(b.Echo("gold")) })
	a.NoteWithEcho("gold", []byte("second"))
	r.await("second", func() string { return string(a.Echo("gold")) })
	if got := a.notes("gold")(); got != "map[b/:first]" {
		t.Errorf("with its echo it has %s", got)
	}
	a.NoteWithEcho("gold", nil)
	if echo := a.Echo("gold"); echo != nil {
		t.Errorf("a note that was taken back has the echo %q", echo)
	}
	r.await("live/instances/a live/instances/b live/notes/gold/b/", r.keys)
}

func TestMoreNotesThanFitInATransaction(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	for topic, c := range map[string]struct{ count, size int }{"many": {300, 1}, "large": {8, 400 << 10}} {
		value := bytes.Repeat([]byte("x"), c.size)
		for n := range c.count {
			a.Note(topic, fmt.Sprint(n), value)
		}
		r.await(fmt.Sprint(c.count*c.size), func() string { return fmt.Sprint(len(slices.Concat(slices.Collect(maps.Values(b.Notes(topic)))...))) })
	}
}

// publish returns a function that replaces the instance's status.
func (r *rig) publish(i *instance) func(map[cluster.Shard][]byte) {
	var status watch.Value[*map[cluster.Shard][]byte]
	status.Set(new(map[cluster.Shard][]byte))
	changed := func() <-chan struct{} {
		_, outdated := status.Watch()
		return outdated
	}
	r.background(func(ctx context.Context) {
		i.Publish(ctx, changed, func() map[cluster.Shard][]byte { return *status.Get() })
	})
	return func(shards map[cluster.Shard][]byte) { status.Set(&shards) }
}

func (r *rig) statuses(i *instance) func() string {
	return func() string {
		shards, err := i.Statuses(r.Context(), "lsps")
		return fmt.Sprintf("%s %v", shards, err)
	}
}

func TestOnlyShardsThatChangeAreWritten(t *testing.T) {
	r := newRig(t)
	a, b := r.pair()
	set := r.publish(a)
	set(map[cluster.Shard][]byte{{"lsps", 0}: []byte("stays"), {"lsps", 1}: []byte("changes"), {"lsps", 2}: []byte("goes"), {"sessions", 0}: []byte("other")})
	r.await("[stays changes goes] <nil>", r.statuses(b))
	r.await("[] <nil>", r.statuses(a))

	set(map[cluster.Shard][]byte{{"lsps", 0}: []byte("stays"), {"lsps", 1}: []byte("changed")})
	r.await("[stays changed] <nil>", r.statuses(b))
	if writes := r.get("status/lsps/a/0").Kvs[0].GetVersion(); writes != 1 {
		t.Errorf("the shard that stayed was written %d times", writes)
	}
}

func TestDamagedShardIsNamed(t *testing.T) {
	r := newRig(t)
	a, _ := r.pair()
	if _, err := r.etcd.Put(t.Context(), prefix+"status/lsps/b/3", "not packed"); err != nil {
		t.Fatal(err)
	}
	r.await("true", func() string { return fmt.Sprint(strings.Contains(r.statuses(a)(), "status/lsps/b/3")) })
}

func TestAllIsWrittenAgainUnderANewLease(t *testing.T) {
	r := newRig(t)
	a := r.start("a", longLease)
	a.Want("r0", 1)
	a.Note("groups", "east", []byte("16002"))
	set := r.publish(a)
	// Offering the same status again spares the test the wait between two rounds.
	keys := func() string {
		set(map[cluster.Shard][]byte{{"lsps", 5}: []byte("gold")})
		return r.keys()
	}
	const all = "live/instances/a live/notes/groups/a/east live/owners/r0 status/lsps/a/5"
	r.await(all, keys)
	if _, err := r.etcd.Revoke(t.Context(), clientv3.LeaseID(r.get("live/instances/a").Kvs[0].GetLease())); err != nil {
		t.Fatal(err)
	}
	r.await(all, keys)
	r.await("a", owners("r0", a))
}
