package checkpoint

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const fixture = "testdata/format-1.checkpoint"

var live, lost = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::2")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample() []Feed {
	net := sim.Ladder(1)
	net.Routers[0].MSD = bgpls.Some[uint8](2)
	records := net.Load(ted.NewDB()).Records()
	odd := ted.Record{Route: bgpls.Route{NLRI: net.Links[0].Update().Announced[0].NLRI, PathID: 9}, Loss: ted.LostTLVs, Changed: 5}
	return []Feed{
		{Peer: live, Table: dump.Table{Records: records}, Position: Position{Since: time.Unix(1000, 0), Updates: 13, Discarded: 2, Dropped: 1, Surplus: -1}},
		{Peer: lost, Table: dump.Table{Records: []ted.Record{odd}, Doubts: dump.NeverWhole}, Expires: time.Unix(2000, 0)},
	}
}

// writeSample has a journal of a withdrawal, a position and a new MSD.
func writeSample(t testing.TB, path string) {
	net, w := sim.Ladder(1), NewWriter(path)
	net.Routers[0].MSD = bgpls.Some[uint8](6)
	w.Replace(sample())
	w.Append(live, net.Links[0].SetDown(true)[0])
	w.Mark(live, Position{Since: time.Unix(1000, 0), Updates: 20, Discarded: 2, Dropped: 1, Surplus: -1})
	w.Append(live, net.Routers[0].Updates()[0])
	must(t, w.Close(time.Minute))
}

func describe(feeds []Feed) string {
	var lines []string
	for _, f := range feeds {
		var notes []string
		for _, r := range f.Records {
			if r.Attribute == nil {
				notes = append(notes, fmt.Sprint("path ", r.Route.PathID, " loss ", r.Loss, " changed ", r.Changed))
			} else if r.Attribute.NodeMSD != nil {
				notes = append(notes, fmt.Sprint("MSD ", r.Attribute.NodeMSD[0].Value, " latest ", r.Changed > 5))
			}
		}
		lines = append(lines, fmt.Sprint(f.Peer, len(f.Records), notes, f.Doubts, seconds(f.Since), f.Updates, f.Discarded, f.Dropped, f.Surplus, seconds(f.Expires)))
	}
	return strings.Join(lines, "; ")
}

// states are those of the sample after each entry of its journal.
var states = []string{
	"192.0.2.1 12 [MSD 2 latest false] 0 1000 13 2 1 -1 0",
	"192.0.2.1 11 [MSD 2 latest false] 0 1000 14 2 1 -1 0",
	"192.0.2.1 11 [MSD 2 latest false] 0 1000 20 2 1 -1 0",
	"192.0.2.1 11 [MSD 6 latest true] 0 1000 21 2 1 -1 0",
}

const lostState = "; 2001:db8::2 1 [path 9 loss 2 changed 5] 1 0 0 0 0 0 2000"

func TestFormat1IsReadAsItIsWritten(t *testing.T) {
	written := filepath.Join(t.TempDir(), "made", "feeds")
	writeSample(t, written)
	for _, path := range []string{written, fixture} {
		feeds, err := Load(path)
		if got, want := describe(feeds), states[3]+lostState; got != want || err != nil {
			t.Errorf("%s: got %s and %v, want %s", path, got, err, want)
		}
	}
}

func TestAnyCutOrFlippedByteGivesATrueStateOrNone(t *testing.T) {
	whole, err := os.ReadFile(fixture)
	must(t, err)
	met := map[string]bool{}
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 0x10
		for _, content := range [][]byte{whole[:i], flipped} {
			feeds, err := read(bytes.NewReader(content))
			state := strings.TrimSuffix(describe(feeds), lostState)
			if met[state] = true; !slices.Contains(states[:3], state) && (feeds != nil || !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewer)) {
				t.Fatalf("with byte %d of %d spoilt: %s and %v", i, len(content), state, err)
			}
		}
	}
	if len(met) != 4 {
		t.Errorf("the states met are %v", met)
	}
}

func TestWriterAsksForTheTablesAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocker := filepath.Join(t.TempDir(), "state")
		must(t, os.WriteFile(blocker, nil, 0o600))
		w := NewWriter(filepath.Join(blocker, "feeds"))
		expect := func(when, want string) {
			t.Helper()
			synctest.Wait()
			if s := w.State(); fmt.Sprint(s.NeedsTables, s.IsBusy, s.Err != nil) != want {
				t.Errorf("%s: %+v", when, s)
			}
		}
		w.Replace(sample())
		expect("after a failure", "true true true")
		time.Sleep(retryWait)
		expect("later", "true false true")
		must(t, os.Remove(blocker))
		w.Replace(sample())
		expect("once it can write", "false false false")
		update := sim.Ladder(1).Links[0].Update()
		for range leastJournal / 100 {
			w.Append(live, update)
		}
		expect("with a long journal", "true false false")
		must(t, w.Close(time.Minute))
	})
}

func FuzzRead(f *testing.F) {
	whole, err := os.ReadFile(fixture)
	must(f, err)
	f.Add(whole)
	f.Fuzz(func(t *testing.T, content []byte) {
		feeds, _ := read(bytes.NewReader(content))
		again := be.AppendUint16([]byte(magic), format)
		for e := range tables(feeds) {
			again, err = e.appendTo(again)
			must(t, err)
		}
		if reread, err := read(bytes.NewReader(again)); err != nil || describe(reread) != describe(feeds) {
			t.Errorf("%s is read back as %s and %v", describe(feeds), describe(reread), err)
		}
	})
}
