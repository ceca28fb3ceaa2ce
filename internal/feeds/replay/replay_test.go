package replay_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/replay"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func wireOf(t *testing.T, update *bgpls.Update) []byte {
	t.Helper()
	wire, err := update.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

// bmp returns a message about the peer 192.0.2.N (RFC 7854 §4.2).
func bmp(kind, peer byte, body []byte) []byte {
	header := testhex.Bytes("00 00 0000000000000000", "000000000000000000000000 c00002", fmt.Sprintf("%02x", peer), "0000fde8 c0000201", "60000000 00000000")
	return slices.Concat(binary.BigEndian.AppendUint32([]byte{3}, uint32(6+len(header)+len(body))), []byte{kind}, header, body)
}

// monitored reads steps such as "1+a", "1-a", "1 end" and "1 down": peer 1 announces or withdraws router a, sends End-of-RIB, or goes down.
func monitored(t *testing.T, steps string) []byte {
	t.Helper()
	const routeMonitoring, peerDown, closedWithoutData = 0, 2, 4
	network, capture := sim.Sketch("a b 1", "b c 1"), testhex.Bytes("03 00000006 04")
	for step := range strings.SplitSeq(steps, ", ") {
		peer, updates := step[0]-'0', []*bgpls.Update{sim.EndOfRIB}
		switch {
		case step[1:] == " down":
			capture = append(capture, bmp(peerDown, peer, []byte{closedWithoutData})...)
			continue
		case step[1] == '+':
			updates = network.Router(step[2:]).Updates()
		case step[1] == '-':
			updates = network.Router(step[2:]).Updates()
			for i, update := range updates {
				updates[i] = &bgpls.Update{Withdrawn: update.Announced}
			}
		}
		for _, update := range updates {
			capture = append(capture, bmp(routeMonitoring, peer, wireOf(t, update))...)
		}
	}
	return capture
}

// routersOf puts those that are stale in brackets.
func routersOf(snapshot *ted.Snapshot) string {
	var names []string
	for _, router := range snapshot.Routers() {
		name := router.Name
		if snapshot.Nodes()[router.Nodes[0]].Stale {
			name = "(" + name + ")"
		}
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

func TestTopologyThatACaptureEndsWith(t *testing.T) {
	for name, c := range map[string]struct{ steps, want string }{
		"a table needs no End-of-RIB":          {"1+a, 1+b", "a b"},
		"a withdrawal at the end":              {"1+a, 1+b, 1-a", "b"},
		"a withdrawal that is taken back":      {"1+a, 1-a, 1+a", "a"},
		"a peer withdraws only its own":        {"1+a, 2+a, 2+b, 2-a", "a b"},
		"a lost feed stays":                    {"1+a, 2+b, 1 down", "(a) b"},
		"a real withdrawal before a Peer Down": {"1+a, 1+b, 1-a, 1 down", "(b)"},
		"those that GoBGP v4 makes up":         {"1+a, 1+b, 1-a, 1-b, 1 down", "(a) (b)"},
		"a peer that is back with its table":   {"1+a, 1+b, 1 down, 1+b, 1 end", "b"},
		"one that is back with a part of it":   {"1+a, 1+b, 1 down, 1+b", "(a) b"},
		"one that is back with an empty table": {"1+a, 1 down, 1 end", "(a)"},
		"the table of another peer":            {"1+a, 1 down, 2+b, 2 end", "(a) b"},
		"a Peer Down of an unknown peer":       {"2 down, 1+a", "a"},
	} {
		result, err := replay.Load("f", bytes.NewReader(monitored(t, c.steps)), 1, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := routersOf(result.Snapshot); got != c.want || len(result.Faults) > 0 {
			t.Errorf("%s: got %s with the faults %q, want %s", name, got, result.Faults, c.want)
		}
	}
}

// brokenUpdate says that it has 255 bytes of attributes, and has none.
var brokenUpdate = strings.Repeat("ff", 16) + "0017 02 0000 00ff\n"

func TestFaultsHaveTheirPlacesAndTheRestIsKept(t *testing.T) {
	router := sim.Sketch("a b 1").Router("a")
	router.SRGB = bgpls.LabelRange{}
	text := fmt.Sprintf("# a comment\n%x\n%s%x\n", wireOf(t, router.Updates()[0]), brokenUpdate, wireOf(t, router.Updates()[1]))
	result, err := replay.Load("f.hex", strings.NewReader(text), 1, ted.SRGBs{ted.ParseRef("a"): {First: 20000, Size: 100}})
	if err != nil {
		t.Fatal(err)
	}
	if len(result.Faults) != 1 || !strings.HasPrefix(result.Faults[0], "f.hex:3: ") {
		t.Errorf("got the faults %q", result.Faults)
	}
	node := result.Snapshot.Nodes()[0]
	if label, _ := node.Attribute.SRGB.Label(1); label != 20001 || len(node.Prefixes) != 1 || !result.Snapshot.Ready() {
		t.Errorf("got the label %d from %+v", label, node)
	}
}

func TestWhatGivesNoTopologyIsAnError(t *testing.T) {
	for name, c := range map[string]struct {
		text, detail string
		cause        error
	}{
		"only comments":       {text: "# nothing\n", detail: "ted export"},
		"only broken updates": {text: "\n" + brokenUpdate, detail: "f.hex:2: "},
		"another kind":        {text: "policies: []\n", cause: feed.ErrCapture},
		"over the limit":      {text: strings.Repeat("# 16 bytes each\n", 1<<16+1), detail: "capture-mib", cause: feed.ErrTooLarge},
	} {
		_, err := replay.Load("f.hex", strings.NewReader(c.text), 1, nil)
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "f.hex") || !strings.Contains(got, c.detail) || c.cause != nil && !errors.Is(err, c.cause) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
