package yamlfile_test

import (
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
)

// A peer has a key for each kind of decoder.
type peer struct {
	name      string
	address   netip.Addr
	msd       uint8
	passive   bool
	keepalive time.Duration
	allow     []netip.Prefix
	tags      []string
	groups    map[string]uint32
}

func (p *peer) fields() yamlfile.Fields {
	return yamlfile.Fields{
		"name": yamlfile.String(&p.name), "address": yamlfile.Text(&p.address), "msd": yamlfile.Number(&p.msd, 1),
		"passive": yamlfile.Bool(&p.passive), "keepalive": yamlfile.Duration(&p.keepalive), "allow": yamlfile.Texts(&p.allow),
		"tags": yamlfile.OneOrList(yamlfile.Scalar(func(tag string) error {
			p.tags = append(p.tags, tag)
			return nil
		})),
		"groups": yamlfile.Map(func(name string) yamlfile.Decoder {
			return func(v yamlfile.Value) error {
				var bit uint32
				err := yamlfile.Number(&bit, 0)(v)
				p.groups = map[string]uint32{name: bit}
				return err
			}
		}),
	}
}

func readPeers(text string, limits yamlfile.Limits) (peers []peer, err error) {
	err = yamlfile.Read("f.yaml", []byte(text), limits, yamlfile.OneOrList(func(v yamlfile.Value) error {
		peers = append(peers, peer{})
		return peers[len(peers)-1].fields().Decode(v)
	}))
	return peers, err
}

func TestWhatIsRead(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []peer
	}{
		"every kind of value": {
			"name: lisbon\naddress: 2001:db8::1\nmsd: 255\npassive: true\nkeepalive: 1m30s\nallow: [10.0.0.0/8]\ntags: [a, b]\ngroups: {Red: 4294967295}",
			[]peer{{
				name: "lisbon", address: netip.MustParseAddr("2001:db8::1"), msd: 255, passive: true, keepalive: 90 * time.Second,
				allow: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, tags: []string{"a", "b"}, groups: map[string]uint32{"Red": 1<<32 - 1},
			}},
		},
		"text stays as it is spelt": {"[{name: 007}, {name: no}, {name: 1e3}]", []peer{{name: "007"}, {name: "no"}, {name: "1e3"}}},
		"a leading 0 is not octal":  {"msd: 010", []peer{{msd: 10}}},
		"any letter case":           {"PASSIVE: Yes\nKeepalive: 30S", []peer{{passive: true, keepalive: 30 * time.Second}}},
		"on and off":                {"[{passive: on}, {passive: off}]", []peer{{passive: true}, {}}},
		"one item for a list":       {"tags: a", []peer{{tags: []string{"a"}}}},
		"empty collections":         {"allow:\ngroups:", []peer{{}}},
		"no document":               {"# a comment\n", nil},
		"several documents":         {"---\nname: a\n---\n---\nname: b\n", []peer{{name: "a"}, {name: "b"}}},
		"JSON":                      {`{"name": "a", "msd": 3}`, []peer{{name: "a", msd: 3}}},
		"a file from Windows":       {"\xef\xbb\xbfname: a\r\nmsd: 3\r\n", []peer{{name: "a", msd: 3}}},
		"UTF-16":                    {"\xff\xfem\x00s\x00d\x00:\x00 \x003\x00", []peer{{msd: 3}}},
		"an alias":                  {"- name: &n a\n- name: *n", []peer{{name: "a"}, {name: "a"}}},
		"own keys, then the first merged": {
			"- &a {name: a, msd: 1}\n- &b {name: b, msd: 2, passive: true}\n- {<<: [*a, *b], name: c}",
			[]peer{{name: "a", msd: 1}, {name: "b", msd: 2, passive: true}, {name: "c", msd: 1, passive: true}},
		},
	} {
		if got, err := readPeers(c.text, yamlfile.DefaultLimits); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v and %v, want %+v", name, got, err, c.want)
		}
	}
}

func TestErrorsBeginWithTheirPlace(t *testing.T) {
	for text, want := range map[string]struct{ place, detail string }{
		"name: a\nmsd: 256":                   {"f.yaml:2: msd: ", "1 to 255"},
		"msd: 0":                              {"f.yaml:1: msd: ", `"0"`},
		"msd: -1":                             {"f.yaml:1: msd: ", `"-1"`},
		"msd: 0x10":                           {"f.yaml:1: msd: ", `"0x10"`},
		"passive: maybe":                      {"f.yaml:1: passive: ", `"maybe"`},
		"keepalive: 30":                       {"f.yaml:1: keepalive: ", `"30"`},
		"keepalive: 0s":                       {"f.yaml:1: keepalive: ", `"0s"`},
		"name:":                               {"f.yaml:1: name: ", "value"},
		"name: [a]":                           {"f.yaml:1: name: ", "value"},
		"allow: 10.0.0.0/8":                   {"f.yaml:1: allow: ", "list"},
		"allow:\n- 10.0.0.0/8\n- 10.0.0.0/33": {"f.yaml:3: allow: ", "10.0.0.0/33"},
		"groups: [red]":                       {"f.yaml:1: groups: ", "names"},
		"groups:\n  red: x":                   {"f.yaml:2: groups: ", `"x"`},
		"- name: &n a\n\n- msd: *n":           {"f.yaml:3: msd: ", `"a"`},
		"lisbon":                              {"f.yaml:1: ", "address, allow, groups"},
		"name: a\naddress2: b":                {"f.yaml:2: ", `"address"`},
		"zzzzzzzz: b":                         {"f.yaml:1: ", "address, allow, groups"},
		"msd: 1\nname: a\nMSD: 2":             {"f.yaml:3: ", "line 1"},
		"name: a\n---\nmsd: x":                {"f.yaml:3: msd: ", `"x"`},
		"name: a\ntags:\n\t- b":               {"f.yaml:3: ", "tab"},
		"```yaml\nname: a\n```":               {"f.yaml", "Markdown"},
		"name: a\nmsd:\u00a03\npassive: true": {"f.yaml:", "line 2 has a no-break space"},
		"msd: 1\nname: k\xf6ln":               {"f.yaml:2: ", "UTF-8"},
	} {
		_, err := readPeers(text, yamlfile.DefaultLimits)
		if got := fmt.Sprint(err); len(errlist.Of(err)) != 1 || !strings.HasPrefix(got, want.place) || !strings.Contains(got, want.detail) {
			t.Errorf("%q: got %s, want %q and %q", text, got, want.place, want.detail)
		}
	}
}

func TestErrorsComeAllAtOnceUpToABound(t *testing.T) {
	_, err := readPeers("- msd: x\n  mame: a\n- passive: x\n---\nname: [", yamlfile.DefaultLimits)
	if all := errlist.Of(err); len(all) != 4 || !errors.Is(all[1], yamlfile.ErrUnknownKey) || !strings.HasPrefix(all[2].Error(), "f.yaml:3: passive: ") {
		t.Errorf("got %q", all)
	}
	for _, item := range []string{"- msd: x\n", "---\nmsd: x\n"} {
		peers, err := readPeers(strings.Repeat(item, 1000), yamlfile.DefaultLimits)
		if len(peers) != errlist.Most+1 || !errors.Is(err, errlist.ErrMore) {
			t.Errorf("%q: %d were read, with %d errors", item, len(peers), len(errlist.Of(err)))
		}
	}
}

func TestAliasesCountTowardsTheLimits(t *testing.T) {
	limits := yamlfile.Limits{Depth: 8, Values: 100}
	repeated := func(times int) string {
		return "- &a {tags: [a, b, c, d, e, f, g]}\n" + strings.Repeat("- *a\n", times)
	}
	// The document and its list are two values, and each peer is ten.
	if peers, err := readPeers(repeated(8), limits); len(peers) != 9 || err != nil {
		t.Errorf("92 values: got %d peers, %v", len(peers), err)
	}
	for text, want := range map[string]string{
		repeated(9): "yaml-values",
		"name: " + strings.Repeat("n", 10_000) + "\nmsd: 1": "yaml-values",
		"&a [*a]":             "yaml-depth",
		"[[[[[[[[[a]]]]]]]]]": "yaml-depth",
	} {
		if peers, err := readPeers(text, limits); len(peers) > 0 || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %d peers and %v, want %s", text, len(peers), err, want)
		}
	}
}

func TestFileIsReadUpToItsLimit(t *testing.T) {
	limits, full := yamlfile.Limits{MiB: 1}, strings.Repeat("#", 1<<20)
	if content, err := limits.ReadAll("f.yaml", strings.NewReader(full)); string(content) != full || err != nil {
		t.Errorf("1 MiB: got %d bytes, %v", len(content), err)
	}
	if _, err := limits.ReadAll("f.yaml", strings.NewReader(full+"#")); !strings.Contains(fmt.Sprint(err), "file-mib") {
		t.Errorf("a byte more: got %v", err)
	}
}
