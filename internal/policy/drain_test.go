package policy_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

var elements = map[string]string{
	"paris": "router paris", "192.0.2.1": "router 192.0.2.1", "router:a--b": "router a--b", "router:srlg:7": "router srlg:7",
	"paris--madrid": "link madrid--paris", "madrid -- paris": "link madrid--paris", "10.0.0.1/32": "link 10.0.0.1/32", "10.0.0.1/30": "link 10.0.0.0/30",
	"SRLG:7": "SRLG 7", "srlg:0": "SRLG 0",
	"": "", "a--": "", "a--a": "", "a--b--c": "", "::1--0::1": "", "b--a-": "", "z--srlg:1": "", "srlg:x": "", "srlg:4294967296": "", "router:": "",
}

func TestElements(t *testing.T) {
	for text, want := range elements {
		var e policy.Element
		if err := e.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && e.Describe() != want {
			t.Errorf("%q is %q, %v; want %q", text, e.Describe(), err, want)
		}
	}
}

// An element's text is the key of its record, so it must come back the same.
func FuzzElement(f *testing.F) {
	for text := range elements {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var once, twice policy.Element
		if once.UnmarshalText([]byte(text)) == nil {
			if err := twice.UnmarshalText([]byte(once.String())); err != nil || once != twice {
				t.Errorf("%q becomes %q and then %q: %v", text, once, twice, err)
			}
		}
	})
}

func TestDrainsAreExported(t *testing.T) {
	drains := storetest.SecondSample(t).Drains
	var want []policy.Drain
	for _, d := range drains {
		want = append(want, policy.Drain{Element: d.Element, Reason: d.Reason, From: d.From, Until: d.Until})
	}
	for _, asJSON := range []bool{false, true} {
		text, err := policy.Export(nil, asJSON, drains...)
		if err != nil {
			t.Fatal(err)
		}
		if file, err := policy.Parse("export", text, yamlfile.DefaultLimits); err != nil || !reflect.DeepEqual(file.Drains, want) {
			t.Errorf("%s\ngave %+v, %v", text, file, err)
		}
	}
}

func TestBadDrainInAFile(t *testing.T) {
	for drain, want := range map[string]string{
		"{reason: x}":              "p.yaml:3: drains: a drain needs an element",
		"{element: a, from: noon}": `p.yaml:3: from: "noon" is not a time`,
		"{element: a, from: 2030-01-02T00:00:00Z, until: 2030-01-01T00:00:00Z}": "would end before it begins",
	} {
		if _, err := policy.Parse("p.yaml", []byte("policies: []\ndrains:\n- "+drain), yamlfile.DefaultLimits); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
