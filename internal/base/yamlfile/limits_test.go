package yamlfile_test

import (
	"fmt"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
)

func read(content []byte, values uint32) error {
	return yamlfile.Read("f", content, yamlfile.Limits{Depth: 32, Values: values}, func(yamlfile.Value) error { return nil })
}

func TestTooManyValuesAreRefusedBeforeTheyAreBuilt(t *testing.T) {
	const most = 100_000
	for name, text := range map[string]string{
		"flow sequence":  "policies: [" + strings.Repeat("a,", most) + "]",
		"flow mapping":   "{" + strings.Repeat("a,", most/2+1) + "}",
		"pairs":          "[" + strings.Repeat("a: ,", most/3+1) + "]",
		"JSON":           "[" + strings.Repeat(`{"a\"":"#"},`, most/3+1) + "]",
		"block sequence": "it's: | # text\n  '\nb: &b\n" + strings.Repeat("-\n", most),
		"block mapping":  strings.Repeat("a:\r\n", most/2+1),
		"explicit keys":  strings.Repeat("?\n", most/2+1),
		"UTF-16":         "\xff\xfe" + strings.Repeat("-\x00\n\x00", most+1),
	} {
		var err error
		allocations := testing.AllocsPerRun(1, func() { err = read([]byte(text), most) })
		if !strings.Contains(fmt.Sprint(err), "raise --limit yaml-values=N") || allocations > 100 {
			t.Errorf("%s: got %v, after %v allocations", name, err, allocations)
		}
	}
}

func nodesOf(node *yaml.Node) uint32 {
	count := uint32(1)
	for _, child := range node.Content {
		count += nodesOf(child)
	}
	return count
}

func TestWhatOnlyLooksLikeValuesIsNotCounted(t *testing.T) {
	for _, text := range []string{
		"# a: [b, c, d, e]\na: b # c: [d, e, f]",
		`a: "[b, c: d, \" e: [f, g, h, i]"`,
		"a: 'b'': [c, d, e, f]\n  - g: h'",
		"a: b, c, [d, e, f, g] - h",
		"a: |\n  - b: c\n\n  - [d, e, f]\ng: h",
		"- {a: 2001:db8::1, b: [c, d,], e: {}, f: []}\n- [a: b, ? c : d]",
		"---\n? a\n: b\n? c\n: !!str d",
	} {
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(text), &document); err != nil {
			t.Fatal(err)
		}
		if err := read([]byte(text), nodesOf(&document)); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}
