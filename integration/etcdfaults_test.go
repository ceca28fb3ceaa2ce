package integration

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

func policyToR5(name, headend string, color int) string {
	return fmt.Sprintf("policies: [{name: %s, headend: %s, endpoint: r5, color: %d}]", name, headend, color)
}

func TestChangesGoOnWhenTheLeaderIsKilled(t *testing.T) {
	r := newRig(t)
	e, pcc := r.startEtcd(nil), sim.NewPCC(r.r0.Address, 3)
	owner, other := byOwner(r.instance("a", e).up(pcc), r.instance("b", e).up(pcc))
	e.leader().stop(t, syscall.SIGKILL)
	for i := range 5 {
		other.apply(policyToR5(fmt.Sprint("p", i), "r0", i+1))
	}
	owner.awaitOutput("Policies 5 up LSPs 5 up Cluster a, b", "status")
	owner.awaitOutput("Nothing needs attention", "status")
	if pcc.Count() != 5 {
		t.Errorf("the router has %v", pcc.LSPs())
	}
}

func TestMemberWithoutAQuorumIsPassedOver(t *testing.T) {
	r := newRig(t)
	// The survivor of a cluster of two answers as a member does that is cut off from its peers.
	e, pair := r.startEtcd(nil), r.startEtcdOf(2, nil)
	pair.members[1].stop(t, syscall.SIGKILL)
	pair.members[0].awaitLog(t, "lost leader")
	a, pcc := r.instance("a", &etcd{members: append(slices.Clone(e.members[:2]), pair.members[0])}), sim.NewPCC(r.r0.Address, 3)
	a.up(pcc)
	for i := range 12 {
		a.apply(policyToR5(fmt.Sprint("p", i), "r0", i+1))
	}
	r.instance("b", e).up().awaitOutput("Policies 12 up", "status")
	if log := a.pce.log(); strings.Contains(log, "no leader") {
		t.Errorf("a refusal was taken for the cluster's:\n%s", log)
	}
}

func TestRestoreFromASnapshot(t *testing.T) {
	r := newRig(t)
	e, first, second := r.startEtcd(nil), sim.NewPCC(r.r0.Address, 3), sim.NewPCC(r.net.Router("r1").Address, 3)
	a, b := r.instance("a", e).up(first), r.instance("b", e).up()
	a.apply(policyToR5("before", "r0", 1))
	b.awaitOutput("Policies 1 up LSPs 1 up", "status")
	restore := e.snapshot()
	for range 200 { // so that the revision is long in catching up
		_, err := e.client.Put(t.Context(), "other", "")
		must(t, err)
	}
	a.apply(policyToR5("between", "r0", 2))
	b.awaitOutput("Policies 2 up LSPs 2 up", "status")

	restore()
	for _, i := range []*instance{a, b} {
		i.awaitOutput("etcd was wiped or restored: that lost 1 policies", "status")
	}
	b.join(second)
	a.apply(policyToR5("after", "r1", 3))
	r.awaitLabels(second, "after", "[16006]")
	for _, i := range []*instance{a, b} {
		i.awaitOutput("Policies 2 up LSPs 3 up Cluster a, b", "status")
	}
	if sent := strings.Count(a.pce.log(), `msg="sent `); sent != 2 || first.Count() != 2 {
		t.Errorf("after %d messages the router has %v", sent, first.LSPs())
	}
	b.pce.stop(t, syscall.SIGKILL)
	a.join(second)
	eventually(t, "the owner of r1", "a", func() string { return a.initiator("r1") })
}

func TestEtcdAtItsQuota(t *testing.T) {
	r := newRig(t)
	e, pcc := r.startEtcd(nil, "--quota-backend-bytes", "2000000"), sim.NewPCC(r.r0.Address, 3)
	a := r.instance("a", e).up(pcc)
	a.apply(goldFile)
	r.awaitLabels(pcc, "gold", within3)
	eventually(t, "a put", rpctypes.ErrNoSpace.Error(), func() string {
		_, err := e.client.Put(t.Context(), "other", strings.Repeat("x", 200_000))
		return fmt.Sprint(err)
	})
	a.awaitOutput("etcd is at its quota", "status")
	if got := a.try("policy", "delete", "gold"); got.status != 1 || !strings.Contains(got.stderr, "nothing was changed: etcd is at its quota") {
		t.Errorf("got %+v", got)
	}

	a.pce.stop(t, syscall.SIGTERM)
	a.serve(a.flags...)
	a.feed()
	a.join(pcc)
	a.awaitOutput("is out of the cluster", "status")
	a.setMSD(2)
	r.awaitLabels(pcc, "gold", within2)

	e.etcdctl("del", "other")
	e.etcdctl("compact", "--physical", fmt.Sprint(e.revision(r)))
	e.etcdctl("defrag", "--cluster")
	e.etcdctl("alarm", "disarm")
	a.awaitOutput("Nothing needs attention", "status")
	a.run("policy", "delete", "gold")
	eventually(t, "LSPs", "0", func() string { return fmt.Sprint(pcc.Count()) })
}

func TestWriteThatWasMadeCountsWhateverItsAnswer(t *testing.T) {
	e := newRig(t).startEtcd(nil)
	for prefix, answer := range map[string]error{"timeout/": rpctypes.ErrGRPCTimeoutDueToLeaderFail, "quota/": rpctypes.ErrGRPCNoSpace} {
		var isArmed atomic.Bool
		replaceAnswer := func(ctx context.Context, method string, in, out any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
			err := invoke(ctx, method, in, out, conn, options...)
			if txn, _ := in.(*etcdserverpb.TxnRequest); len(txn.GetSuccess()) > 0 && isArmed.Swap(false) {
				return answer
			}
			return err
		}
		client, err := clientv3.New(clientv3.Config{
			Endpoints: e.client.Endpoints(), Logger: zap.NewNop(), DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(replaceAnswer)},
		})
		must(t, err)
		t.Cleanup(func() { _ = client.Close() })
		s, _, err := store.OpenEtcd(client, prefix, "a")
		must(t, err)
		isArmed.Store(true)
		must(t, s.Commit(store.Change{Put: storetest.Many(2)}))
		must(t, s.Close())
		s, stored, err := store.OpenEtcd(e.client, prefix, "b")
		must(t, err)
		if must(t, s.Close()); isArmed.Load() || len(stored.Policies) != 2 {
			t.Errorf("after %v the store has %+v", answer, stored)
		}
	}
}
