package booking_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/booking"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const gigabit = 1e9 / 8

// parallel has two links of 10G from a to b, and a dearer way through c.
func parallel() *sim.Network {
	network := sim.Sketch("a b 10", "a b 10", "a c 20", "c b 20")
	for _, link := range network.Links {
		link.Capacity = 10 * gigabit
	}
	return network
}

// An lspAt is one LSP from a to b, at one instance.
type lspAt struct {
	booking.Holder
	booking.Demand
	ledger   *booking.Ledger
	snapshot *ted.Snapshot
	wakes    atomic.Int32
}

func newLSP(ledger *booking.Ledger, snapshot *ted.Snapshot, name string, gigabits float32) *lspAt {
	l := &lspAt{ledger: ledger, snapshot: snapshot}
	l.Wake, l.Key, l.IsShared = func() { l.wakes.Add(1) }, booking.Key{Router: "a", Name: name}, true
	l.Request = pathcomp.Request{Headend: ted.ParseRef("a"), Endpoint: ted.ParseRef("b"), Bandwidth: pathcomp.FreeBandwidth{BytesPerSecond: gigabits * gigabit}}
	return l
}

func (l *lspAt) search() (*pathcomp.Path, error) {
	planner := l.ledger.Planner(new(pathcomp.Planner), &l.Demand)
	defer planner.Await(&l.Holder)
	return planner.Compute(l.snapshot, l.Request)
}

func (l *lspAt) place() error {
	path, err := l.search()
	if err != nil {
		return err
	}
	return l.ledger.Reserve(&l.Holder, &l.Demand, l.snapshot, path, false)
}

func booked(ledger *booking.Ledger) string {
	var all []string
	for _, link := range ledger.Links() {
		all = append(all, fmt.Sprint(link.Name, " ", link.Booked))
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

func TestParallelLinksAreBookedApart(t *testing.T) {
	ledger, snapshot := booking.New(nil), parallel().Snapshot()
	for i, gigabits := range []float32{12, 5, 8} {
		if err := newLSP(ledger, snapshot, fmt.Sprint(i), gigabits).place(); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := booked(ledger), "a>b (10.0.0.0) 8.5G, a>b (10.0.0.2) 8.5G, a>c 8G, c>b 8G"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLinkWithoutCapacityTakesNoBandwidth(t *testing.T) {
	err := newLSP(booking.New(nil), sim.Sketch("a b 10").Snapshot(), "p", 1).place()
	if !booking.IsShortage(err) || !strings.Contains(err.Error(), "a>b advertises no bandwidth") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyRoomOnItsOwnLinksWakesAWaiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ledger, snapshot := booking.New(nil), parallel().Snapshot()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		go ledger.Run(ctx)
		wide, back, late := newLSP(ledger, snapshot, "wide", 20), newLSP(ledger, snapshot, "back", 1), newLSP(ledger, snapshot, "late", 15)
		back.Request.Headend, back.Request.Endpoint = back.Request.Endpoint, back.Request.Headend
		if err := errors.Join(wide.place(), back.place()); err != nil || !booking.IsShortage(late.place()) {
			t.Fatal(err, booked(ledger))
		}
		for want, released := range []*lspAt{back, wide} {
			ledger.Release(&released.Holder, false)
			if time.Sleep(time.Second); int(late.wakes.Load()) != want {
				t.Errorf("after %s went it had been woken %d times", released.Name, late.wakes.Load())
			}
		}
	})
}

// A board is etcd: it takes notes in one order, and each instance hears of them in that order, as late as the test likes.
type board struct{ log []posting }

type posting struct {
	instance, topic string
	value           []byte
}

type reader struct {
	*board
	*booking.Ledger
	name  string
	heard int
	notes map[[2]string][]byte
}

func (b *board) join(name string) *reader {
	r := &reader{board: b, name: name, notes: map[[2]string][]byte{}}
	r.Ledger = booking.New(r)
	return r
}

func (r *reader) NoteWithEcho(topic string, value []byte) {
	r.log = append(r.log, posting{r.name, topic, value})
}
func (r *reader) Echo(topic string) []byte { return r.notes[[2]string{r.name, topic}] }
func (r *reader) IsJoined() bool           { return true }
func (r *reader) Instances() []string      { return []string{"x", "y"} }

func (r *reader) Notes(topic string) map[string][]byte {
	notes := map[string][]byte{}
	for key, value := range r.notes {
		if key[0] != r.name && key[1] == topic && value != nil {
			notes[key[0]+"/"] = value
		}
	}
	return notes
}

func (r *reader) hearOne() {
	if r.heard < len(r.log) {
		p := r.log[r.heard]
		r.heard, r.notes[[2]string{p.instance, p.topic}] = r.heard+1, p.value
		r.NotesChanged(p.topic)
	}
}

func TestNoOrderOfEventsLetsTwoInstancesOverbook(t *testing.T) {
	snapshot := parallel().Snapshot()
	for seed := range uint64(100) {
		random, etcd := rand.New(rand.NewPCG(seed, 0)), new(board)
		instances := []*reader{etcd.join("x"), etcd.join("y")}
		var waiting []*lspAt
		for i := range 6 { // each way has room for one, and the two links together for two
			waiting = append(waiting, newLSP(instances[i%2].Ledger, snapshot, fmt.Sprint(i), 9))
		}
		sent := booking.New(nil)
		for range 400 {
			i := random.IntN(len(waiting))
			l := waiting[i]
			if random.IntN(4) > 0 {
				instances[random.IntN(2)].hearOne()
			} else if path, err := l.search(); err != nil {
				l.ledger.Cancel(&l.Holder)
			} else if l.ledger.Reserve(&l.Holder, &l.Demand, snapshot, path, false) == nil {
				sent.Observe(&booking.Holder{Wake: func() { t.Fatalf("seed %d overbooks: %s", seed, l.Name) }}, &l.Demand, snapshot, path.Hops(), path)
				waiting = slices.Delete(waiting, i, i+1)
			}
		}
		if len(waiting) != 3 {
			t.Errorf("seed %d left %d of 6 without a path: %s", seed, len(waiting), booked(sent))
		}
	}
}
