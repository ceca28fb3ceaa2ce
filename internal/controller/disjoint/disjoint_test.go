package disjoint_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/disjoint"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// An own is a router's own LSP, in the association 1.
type own struct {
	disjoint.Place
	router string
	woken  int
}

func newOwn(router string) *own {
	o := &own{router: router}
	o.Wake = func() { o.woken++ }
	return o
}

func (o *own) join(groups *disjoint.Groups, kind pathcomp.Diversity) (members string, err error) {
	me := decision.Member{Name: o.router, Constraints: lsp.Constraints{Disjoint: &lsp.Disjoint{Group: lsp.GroupID{Association: "1"}, Diversity: kind}}}
	groups.Join(&o.Place, disjoint.Key{Name: o.router, Router: o.router}, me, nil, func(g *decision.Group) decision.Grouping {
		for _, m := range g.Members {
			members += fmt.Sprint(m.Name, map[bool]string{true: " (fixed)"}[m.Fixed], ";")
		}
		err = g.Err
		return decision.Grouping{}
	})
	return members, err
}

func TestWhoMayJoin(t *testing.T) {
	groups, a, b, c := new(disjoint.Groups), newOwn("a"), newOwn("b"), newOwn("c")
	expect := func(o *own, kind pathcomp.Diversity, want string, wantErr error) {
		t.Helper()
		if got, err := o.join(groups, kind); got != want || !errors.Is(err, wantErr) || o.IsTaken() != (err == nil) {
			t.Errorf("%s finds %q, %v; want %q, %v", o.router, got, err, want, wantErr)
		}
	}
	expect(b, pathcomp.LinkDiverse, "b;", nil)
	expect(a, pathcomp.NodeDiverse, "", lsp.ErrGroupMismatch)
	if expect(a, pathcomp.LinkDiverse, "a;b;", nil); b.woken != 1 || a.woken != 0 {
		t.Errorf("a was woken %d times and b %d, want only b, once", a.woken, b.woken)
	}
	expect(c, pathcomp.LinkDiverse, "", lsp.ErrGroupFull)
	groups.Leave(&b.Place, true)
	expect(a, pathcomp.LinkDiverse, "a;b (fixed);", nil)
	expect(c, pathcomp.LinkDiverse, "a;c;", nil)
	groups.Leave(&c.Place, false)
	expect(a, pathcomp.LinkDiverse, "a;", nil)
}

// notes is one instance's end of a cluster of two.
type notes struct{ own, others map[string][]byte }

func (n notes) Notes(string) map[string][]byte { return n.others }

func (n notes) Note(_, key string, value []byte) {
	if n.own[key] = value; value == nil {
		delete(n.own, key)
	}
}

func TestMembersMeetAcrossInstances(t *testing.T) {
	ofA, ofB := map[string][]byte{}, map[string][]byte{}
	here, there := &disjoint.Groups{Cluster: notes{ofA, ofB}}, &disjoint.Groups{Cluster: notes{ofB, ofA}}
	if _, err := newOwn("a").join(here, pathcomp.LinkDiverse); err != nil {
		t.Fatal(err)
	}
	if got, err := newOwn("b").join(there, pathcomp.LinkDiverse); got != "a;b;" {
		t.Errorf("got %q, %v", got, err)
	}
}
