package cli_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/cli"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

type result struct {
	stdout, stderr string
	status         int
}

func run(t *testing.T, stdin, line string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := cli.Run(t.Context(), strings.Fields(line), strings.NewReader(stdin), &stdout, &stderr)
	return result{stdout.String(), stderr.String(), status}
}

func capture(t *testing.T, updates []*bgpls.Update) (text string) {
	t.Helper()
	for _, update := range updates {
		wire, err := update.AppendBinary(nil)
		if err != nil {
			t.Fatal(err)
		}
		text += fmt.Sprintf("%x\n", wire)
	}
	return text
}

func ladder(t *testing.T) string {
	t.Helper()
	network := sim.Ladder(2)
	network.Router("r0").MSD = bgpls.Some[uint8](2)
	return capture(t, network.Updates())
}

func compact(t *testing.T, text string) string {
	t.Helper()
	var b bytes.Buffer
	if err := json.Compact(&b, []byte(text)); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return b.String()
}

func TestPathFromACapture(t *testing.T) {
	const table = `SID    KIND    FROM  TO  COST
16005  prefix  r0    d1  101
16003  prefix  d1    r2  1

Cost: 102 (te, on the worst ECMP branch)
MSD:  2 (node MSD from BGP-LS)
`
	if got := run(t, ladder(t), "path r0 127.1.0.3 --metric TE --dataplane mpls --algorithm 0 --feed -"); got != (result{stdout: table}) {
		t.Errorf("got %+v", got)
	}
	const want = `{"segments":[{"sid":16003,"kind":"prefix","from":"r1","to":"r2","cost":10,"behavior":null,"local":"127.1.0.3","remote":""}],` +
		`"metric":"igp","cost":10,"msd":{"value":null,"source":"none"},"dataplane":"mpls","algorithm":0,"containers":[],"unproven":false,"explanation":null}`
	if got := compact(t, run(t, ladder(t), "-j path r1 r2 --feed -").stdout); got != want {
		t.Errorf("got %s", got)
	}
}

func TestSRv6AndAlgorithmsFromACapture(t *testing.T) {
	network := sim.Ladder(2)
	for _, router := range network.Routers {
		router.SRv6, router.Algorithms = sim.MicroSIDs(), []bgpls.Algorithm{128}
	}
	network.Router("r1").Definitions = []bgpls.Definition{
		{Algorithm: 128, Metric: bgpls.MinDelayMetric, Priority: 9, ExcludeAny: bgpls.AdminGroups{2}}, {Algorithm: 129, Calculation: 7},
	}
	for line, want := range map[string]string{
		"ted algorithms": `ALGORITHM  AREA     DEFINITION                  ADVERTISED BY   PARTICIPANTS    UNUSABLE
0          isis-l2  -                           -               r0 r1 r2 d0 d1  -
128        isis-l2  min-delay, exclude-any 0x2  r1, priority 9  r0 r1 r2 d0 d1  -
129        isis-l2  igp                         r1, priority 0  -               its winning definition has the unknown calculation type 7
`,
		"path r0 r2 --dataplane srv6 --metric te --packing pce": `SID         KIND           FROM  TO  COST
fc00:0:4::  End+NEXT-CSID  r0    d0  1
fc00:0:5::  End+NEXT-CSID  d0    d1  2
fc00:0:3::  End+NEXT-CSID  d1    r2  1

Cost: 4 (te, on the worst ECMP branch)
MSD:  no limit
Packed: fc00:0:4:5:3::
`,
		"path r0 r2 --algorithm 128": `SID    KIND    FROM  TO  COST
18003  prefix  r0    r2  360

Cost: 360 us (min-delay in algorithm 128, on the worst ECMP branch)
MSD:  no limit
`,
	} {
		if got := run(t, capture(t, network.Updates()), line+" --feed -"); got != (result{stdout: want}) {
			t.Errorf("%s: got\n%s%s", line, got.stdout, got.stderr)
		}
	}
}

func TestNoPathExitsWithOne(t *testing.T) {
	got := run(t, ladder(t), "path r0 r2 --include-any 0x4 -j --feed -")
	if got.status != 1 || !strings.HasPrefix(compact(t, got.stdout), `{"cause":"constrained","reason":"every route`) || !strings.Contains(got.stderr, "include-any") {
		t.Errorf("got %+v", got)
	}
}

func TestTEDKeepsUnknownTLVsAndTamesNames(t *testing.T) {
	network := sim.Ladder(1)
	network.Routers[0].Name = "evil\x1b[2J\xff"
	updates := network.Updates()
	updates[0].Attribute.Unknown = []bgpls.TLV{{Type: 65000, Value: []byte{0xab}}}
	updates[2].Attribute.Unknown = []bgpls.TLV{{Type: 266, Value: []byte{1}}}

	table := run(t, capture(t, updates), "ted --prefixes --feed -")
	if !strings.Contains(table.stdout, `evil\x1b[2J\xff  127.1.0.1/32`) || !strings.HasPrefix(table.stderr, "warning: -:3: malformed BGP-LS attribute discarded: TLV 266") {
		t.Errorf("got %+v", table)
	}
	text := compact(t, run(t, capture(t, updates), "ted -j --feed -").stdout)
	var lists map[string][]json.RawMessage
	if err := json.Unmarshal([]byte(text), &lists); err != nil || len(lists["nodes"]) != 3 || len(lists["links"]) != 6 || len(lists["prefixes"]) != 3 ||
		!strings.Contains(text, `"unknown_tlvs":[{"type":65000,"value":"ab"}]`) {
		t.Errorf("got %s, %v", text, err)
	}
}

func TestErrorsNameCauseAndCure(t *testing.T) {
	busy, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = busy.Close() }()
	nobody, err := sim.FreePort(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	directory := t.TempDir()
	badTOML := filepath.Join(directory, "bad.toml")
	if err := os.WriteFile(badTOML, []byte("[global"), 0o600); err != nil {
		t.Fatal(err)
	}
	serve := fmt.Sprintf("serve --state-dir %s --api 127.0.0.1:0 --http 127.0.0.1:0 ", directory)
	attach := fmt.Sprintf("%s --gobgp %s ", serve, nobody)
	for _, c := range []struct{ stdin, line, want string }{
		{"", "lsp --api " + nobody.String(), "cannot reach the PCE at " + nobody.String() + ": check that"},
		{"", "path r0", "usage: gobgp-pce path FROM TO"},
		{"", "path a b --metric cost", "use one of igp, te, delay, hops"},
		{ladder(t), "path r0 r2 --algorithm 5 --feed -", "algorithm: 5 is not defined: use 0, 1, or"},
		{"", "policy aply", `unknown command "aply"`},
		{"", "lab msd r0 many", "give a number from 0 to 255, or none"},
		{"policies:\n  - nam: x", "policy apply -f -", `-:2: unknown key "nam"; did you mean "name"?`},
		{ladder(t), "path r0 r22 --feed -", `unknown router "r22": the nearest known are r2`},
		{"hello", "ted --feed -", "line 1: not a capture"},
		{"# empty", "ted --feed -", "holds no BGP-LS update"},
		{"", serve + "--gobgp 50051", "is not HOST:PORT"},
		{"", serve + "--gobgp-config " + badTOML, "bad.toml:1: not a valid gobgpd configuration"},
		{"", attach + "--gobgp-config x", "exclude each other"},
		{"", attach + "--allow all", `--allow: "all" is not an address or a prefix`},
		{"pcep: 127.0.0.1:0", attach + "-f - --pcep " + busy.Addr().String(), "cannot listen for PCEP on " + busy.Addr().String()},
		{"bmp: :0", attach + "-f - --pcep 127.0.0.1:0", "the BMP address :0 names no host"},
	} {
		if got := run(t, c.stdin, c.line); got.status != 1 || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%s: got %+v, want %q", c.line, got, c.want)
		}
	}
}

func TestConstraintsOfAPath(t *testing.T) {
	for flags, want := range map[string]string{
		"--fewest-sids":                "Cost: 201",
		"--via d0":                     "Cost: 103",
		"--via d0,d1":                  "the lowest-cost path needs 3 SIDs",
		"--bounds hops=2":              "Cost: 201",
		"--bounds hops=1":              "keeps hops within 1: no route has less than 2",
		"--avoid-routers d1":           "Cost: 103",
		"--avoid-links d1--r1":         "Cost: 103",
		"--avoid-links 10.0.0.9":       "Cost: 103",
		"--avoid-routers r1":           "must be avoided",
		"--bandwidth 1G":               "does not advertise enough free bandwidth",
		"--avoid-routers d11":          `avoid-routers: unknown router "d11"`,
		"--avoid-links d1":             "such as madrid--paris",
		"--exclude-any 0":              "a number is a bit mask",
		"--bounds delay":               "such as delay=5000",
		"--bandwidth fast":             "such as 100M",
		"--via d0 --avoid-routers d0 ": "avoid-routers forbids",
	} {
		if got := run(t, ladder(t), "path r0 r2 --metric te --feed - "+flags); !strings.Contains(got.stdout+got.stderr, want) {
			t.Errorf("%s: got %+v, want %q", flags, got, want)
		}
	}
}

func TestPairsListsAndNamesFromACapture(t *testing.T) {
	network := sim.Sketch("s a 1", "a b 1", "b t 1", "s b 5", "a t 6", "h s 1")
	network.Links[2].Groups = 1 << 3
	config := filepath.Join(t.TempDir(), "pce.yaml")
	if err := os.WriteFile(config, []byte("admin-groups: {Red: 3}"), 0o600); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"s t --disjoint node":                      "Disjoint: node\n",
		"s t --disjoint link --second h,t":         "Disjoint: link\n",
		"h t --disjoint node+srlg":                 "Disjoint: none, not node+srlg\nShared:   router s, link s--h\n",
		"h t --disjoint link --strict":             "no second path: no two segment lists",
		"s t --disjoint node -j":                   `"met": "node"`,
		"s t --strict":                             "add --disjoint",
		"s t --segments s>b,16004":                 "Cost: 6 ",
		"s t --segments a,b":                       "it ends at b, not at t",
		"s t --exclude-any red --config " + config: "Cost: 6 ",
		"s t --exclude-any red":                    "give its bit under admin-groups",
	} {
		if got := run(t, capture(t, network.Updates()), "path --feed - "+line); !strings.Contains(got.stdout+got.stderr, want) {
			t.Errorf("%s: got %+v, want %s", line, got, want)
		}
	}
}
