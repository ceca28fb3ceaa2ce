package policy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"

	"go.yaml.in/yaml/v3"
)

// notInYAML matches what JSON leaves bare in a string, and YAML does not take so.
var notInYAML = regexp.MustCompile(`[\x7f-\x9f\x{feff}\x{fffe}\x{ffff}]`)

// Export writes a file that Parse reads, in JSON or else in YAML.
func Export(policies []Policy, asJSON bool, drains ...Drain) ([]byte, error) {
	file := struct {
		Policies []Policy `json:"policies"`
		Drains   []Drain  `json:"drains,omitempty"`
	}{Policies: append([]Policy{}, policies...)}
	for _, d := range drains {
		file.Drains = append(file.Drains, Drain{Element: d.Element, Reason: d.Reason, From: d.From, Until: d.Until})
	}
	var text bytes.Buffer
	writer := json.NewEncoder(&text)
	writer.SetIndent("", "  ")
	writer.SetEscapeHTML(false)
	if err := writer.Encode(file); err != nil {
		return nil, err
	}
	escaped := notInYAML.ReplaceAllFunc(text.Bytes(), func(char []byte) []byte { return fmt.Appendf(nil, `\u%04x`, bytes.Runes(char)[0]) })
	if asJSON {
		return escaped, nil
	}
	var document yaml.Node
	if err := yaml.Unmarshal(escaped, &document); err != nil {
		return nil, err
	}
	restyle(&document)
	text.Reset()
	rewriter := yaml.NewEncoder(&text)
	rewriter.SetIndent(2)
	err := rewriter.Encode(&document)
	return text.Bytes(), err
}

// restyle leaves brackets only to lists of single values, and quotes to what needs them.
func restyle(node *yaml.Node) {
	if node.Kind != yaml.SequenceNode || len(node.Content) > 0 && node.Content[0].Kind != yaml.ScalarNode {
		node.Style = 0
	}
	for _, child := range node.Content {
		restyle(child)
	}
}
