package policy_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const gold = `policies:
  - name: gold
    headend: r0
    endpoint: 192.0.2.5
    color: 0100
    metric: te
    exclude-any: 0x100000002
    max-sids: 4
`

func TestFormsOfOneFile(t *testing.T) {
	want := []policy.Policy{{
		Name: "gold", Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("192.0.2.5"), Color: 100, Preference: 100,
		Metric: pathcomp.TE, ExcludeAny: policy.Affinity{Mask: bgpls.AdminGroups{2, 1}}, MaxSIDs: 4,
	}}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(gold)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"plain":     gold,
		"Windows":   "\ufeff" + strings.ReplaceAll(gold, "\n", "\r\n"),
		"UTF-16":    utf16,
		"capitals":  strings.NewReplacer("metric: te", "Metric: TE", "0x", "0X").Replace(gold),
		"documents": "---\n---\npolicies:\n---\n" + gold,
		"merged":    strings.Replace(gold, "metric: te", "<<: [{metric: te, color: 7}, {metric: hops}]", 1),
		"JSON": `{"policies": [{"name": "gold", "headend": "r0", "endpoint": "192.0.2.5", "color": 100,
			"metric": "te", "exclude-any": 4294967298, "max-sids": "4", "dataplane": "MPLS", "algorithm": 0}]}`,
	} {
		if file, err := policy.Parse("p.yaml", []byte(text), yamlfile.DefaultLimits); err != nil || !reflect.DeepEqual(file.Policies, want) {
			t.Errorf("%s: got %+v, %v", name, file, err)
		}
	}
}

func TestBadFileNamesLineAndKey(t *testing.T) {
	edit := func(old, replacement string) string { return strings.Replace(gold, old, replacement, 1) }
	for want, text := range map[string]string{
		`p.yaml:5: unknown key "colour"; did you mean "color"?`:                                                                     edit("color", "colour"),
		`p.yaml:1: unknown key "policy"; did you mean "policies"?`:                                                                  edit("policies", "policy"),
		`p.yaml:6: metric: unknown metric "cost": use one of igp, te, delay, hops, min-delay, bandwidth, or user-128 to user-255`:   edit("metric: te", "metric: cost"),
		`p.yaml:5: color: "0" is not a whole number from 1 to 4294967295`:                                                           edit("0100", "0"),
		`p.yaml:8: max-sids: "256" is not a whole number from 1 to 255`:                                                             edit(": 4", ": 256"),
		`p.yaml:7: exclude-any: "0xred" is not a bit mask such as 0x5, or the name of an admin group`:                               edit("0x100000002", "0xred"),
		`p.yaml:3: headend: expected one value`:                                                                                     edit("r0", "[r0]"),
		`p.yaml:2: headend: missing: name the router where the path starts`:                                                         edit("    headend: r0\n", ""),
		`p.yaml:4: endpoint: "r0" is the head-end too`:                                                                              edit("192.0.2.5", "r0"),
		`p.yaml:2: name: "g\x1bold" is not printable ASCII, as PCEP needs`:                                                          edit("gold", `"g\eold"`),
		`p.yaml:9: key "color" is on line 5 already; keep one`:                                                                      gold + "    color: 5\n",
		`p.yaml:9: include-all: asks for an admin group that exclude-any forbids`:                                                   gold + "    include-all: 3\n",
		`p.yaml:9: name: "gold" is the name of an earlier policy too`:                                                               gold + edit("policies:\n", ""),
		`p.yaml:9: algorithm: 7 is not defined: use 0, 1, or a Flexible Algorithm from 128 to 255`:                                  gold + "    algorithm: 7\n",
		`p.yaml:9: packing: only SRv6 SIDs can be packed: set the dataplane to srv6`:                                                gold + "    packing: pce\n",
		`p.yaml:1: policies: expected a list, each item after a dash`:                                                               "policies: gold",
		`p.yaml:1: expected keys with values, of: drains, policies`:                                                                 "- name: gold",
		`p.yaml:3: not valid YAML: mapping values are not allowed in this context`:                                                  edit("r0", "r0: r1"),
		`p.yaml holds no policy: list them under the key "policies"`:                                                                "# nothing\n",
		`p.yaml:7: exclude-any: the mask 0 has no admin group: a number is a bit mask, so write 0x1 for bit 0, or the group's name`: edit("0x100000002", "[0]"),
		`p.yaml:9: description: 256 characters are too many: shorten it to 255`:                                                     gold + "    description: " + strings.Repeat("é", 256),
	} {
		if _, err := policy.Parse("p.yaml", []byte(text), yamlfile.DefaultLimits); err == nil || err.Error() != want {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}

func TestAllErrorsComeAtOnce(t *testing.T) {
	const east = `policies:
  - {name: a, headend: r0, endpoint: r1, colour: 1, metric: cost}
  - {name: b, endpoint: r1, color: 0}
  - {name: c, headend: r0, endpoint: r0, color: 1, algorithm: 7}
  - {name: d, headend: r0, endpoint: r1, color: 1, bsid: 16}
  - {}
`
	file := new(policy.File)
	errs := errlist.Of(file.Add("east", []byte(east), yamlfile.DefaultLimits))
	errs = append(errs, errlist.Of(file.Add("west", []byte("policies: [{name: c, headend: r0, endpoint: r1, color: 2}]"), yamlfile.DefaultLimits))...)
	want := []string{
		`east:2: unknown key "colour"; did you mean "color"?`, "east:2: metric: unknown metric",
		"east:3: headend: missing", `east:3: color: "0" is not`,
		`east:4: endpoint: "r0" is the head-end too`, "east:4: algorithm: 7 is not defined",
		`east:5: unknown key "bsid"; the keys here are algorithm, avoid-links,`,
		"east:6: name: missing", "east:6: headend: missing", "east:6: endpoint: missing", "east:6: color: missing",
		`west:1: name: "c" is the name of an earlier policy too`,
	}
	if !slices.EqualFunc(errs, want, func(err error, start string) bool { return strings.HasPrefix(err.Error(), start) }) {
		t.Errorf("got\n%v", errors.Join(errs...))
	}
}

func TestErrorsOfAFileAreBounded(t *testing.T) {
	_, err := policy.Parse("p.yaml", []byte("policies:\n"+strings.Repeat("- {x: 1}\n", 5000)), yamlfile.DefaultLimits)
	if errs := errlist.Of(err); len(errs) != errlist.Most+1 || !errors.Is(errs[errlist.Most], errlist.ErrMore) {
		t.Errorf("got %d errors", len(errs))
	}
}

func TestGroupsBothWays(t *testing.T) {
	const text = "0x80000000000000005"
	var affinity policy.Affinity
	err := affinity.Add(text)
	if groups := affinity.Mask; err != nil || !reflect.DeepEqual(groups, bgpls.AdminGroups{5, 0, 8}) || policy.FormatGroups(groups) != text {
		t.Errorf("got %v, %v", groups, err)
	}
}

func TestFilesOverALimit(t *testing.T) {
	laughs := "a: &a [x, x, x, x, x, x, x, x, x, x]\n"
	for level := 'b'; level < 'l'; level++ {
		laughs += fmt.Sprintf("%c: &%c [%s]\n", level, level, strings.Repeat(fmt.Sprintf("*%c, ", level-1), 10))
	}
	for text, want := range map[string]string{
		laughs:                    "raise --limit yaml-values=N",
		"policies: [&a {<<: *a}]": "raise --limit yaml-depth=N",
		strings.Repeat("[", 40) + strings.Repeat("]", 40): "p.yaml:1: nested more than 32 deep",
		"policies:\n": "holds no policy",
	} {
		if _, err := policy.Parse("p.yaml", []byte(text), yamlfile.DefaultLimits); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// What Parse takes must come back the same from an export, and from the API's messages.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{gold, storetest.Policies, gold + `    description: " a\n\n  b\t\e[2J\u009b # ü: \n"`, "policies: []", "policies: [{<<: {name: ' ~'}, headend: a, endpoint: '1e3', color: 1}]"} {
		f.Add([]byte(seed))
	}
	limits := yamlfile.Limits{Depth: 32, Values: 10_000}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := policy.Parse("p.yaml", content, limits)
		if err != nil {
			return
		}
		for _, asJSON := range []bool{false, true} {
			text, err := policy.Export(file.Policies, asJSON)
			again, parseErr := policy.Parse("export", text, yamlfile.DefaultLimits)
			if err != nil || parseErr != nil || !reflect.DeepEqual(again.Policies, file.Policies) {
				t.Fatalf("%+v is exported as\n%s\nand read as %+v: %v, %v", file.Policies, text, again, err, parseErr)
			}
		}
		for _, p := range file.Policies {
			if again, fault := apiconv.ParsePolicy(apiconv.Policy(&p)); fault != nil || !reflect.DeepEqual(again, p) {
				t.Fatalf("%+v comes through the API as %+v, %v", p, again, fault)
			}
		}
	})
}
