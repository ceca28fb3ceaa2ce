package cli

import (
	"fmt"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// dotLines draws a link whose two directions have one IGP metric as one edge without arrows.
func dotLines(topology *api.Topology) []string {
	quote := func(text string) string {
		return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace(text) + `"`
	}
	lines := []string{"digraph ted {", "  layout=neato; overlap=false; node [shape=box, style=rounded];"}
	for _, node := range topology.GetNodes() {
		lines = append(lines, fmt.Sprintf("  %s [label=%s%s];", quote(node.GetId()), quote(node.GetName()), when(node.GetLan(), ", shape=ellipse")))
	}
	type edge struct{ from, to, metric string }
	left := map[edge]int{}
	for _, link := range topology.GetLinks() {
		left[edge{link.GetFromId(), link.GetToId(), optional(link.IgpMetric)}]++
	}
	for _, link := range topology.GetLinks() {
		there := edge{link.GetFromId(), link.GetToId(), optional(link.IgpMetric)}
		back := edge{there.to, there.from, there.metric}
		if left[there]--; left[there] >= 0 {
			lines = append(lines, fmt.Sprintf("  %s -> %s [label=%s%s%s];", quote(there.from), quote(there.to), quote(there.metric),
				when(left[back] > 0, ", dir=none"), when(!link.GetTwoWay(), ", style=dashed")))
			left[back]--
		}
	}
	return append(lines, "}")
}
