package cli

import (
	"fmt"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

// details gives one thing as a line for each of its values that is not empty. A heading is the value's name.
func details[Row any](indent string, row Row, fields []column[Row]) (lines []string) {
	width := 0
	for _, f := range fields {
		width = max(width, len(f.heading))
	}
	for _, f := range fields {
		if value := f.cell(row); value != "" {
			lines = append(lines, fmt.Sprintf("%s%-*s  %s", indent, width, f.heading, value))
		}
	}
	return lines
}

// keyed is empty where the value is.
func keyed(key, value string) string { return when(value != "", key+" "+value) }

func groupsText(mask bgpls.AdminGroups) string {
	return when(!mask.IsEmpty(), policy.FormatGroups(mask))
}

func numbersText(numbers []uint32) string { return joined(numbers, " ", number) }

// constraintsText uses the keys of a policy file, and leaves out the defaults.
func constraintsText(c *api.Constraints) string {
	affinity := func(mask []uint32, names []string) string {
		return strings.Join(policy.Affinity{Mask: mask, Names: names}.Items(), " ")
	}
	protection := word(c.GetProtection())
	isMetricOfDefinition := bgpls.Algorithm(c.GetAlgorithm()).IsFlexible() && !c.GetFilterSids()
	return list(
		when(!isMetricOfDefinition, keyed("metric", word(c.GetMetric()))),
		when(c.GetAlgorithm() != 0, "algorithm "+number(c.GetAlgorithm())),
		when(c.GetFilterSids(), "filter-sids"),
		when(c.GetLooseAlgorithm(), "loose-algorithm"),
		when(c.GetDataplane() == api.Dataplane_DATAPLANE_SRV6, "dataplane srv6"),
		keyed("packing", word(c.GetPacking())),
		keyed("exclude-any", affinity(c.GetExcludeAny(), c.GetExcludeAnyNames())),
		keyed("include-any", affinity(c.GetIncludeAny(), c.GetIncludeAnyNames())),
		keyed("include-all", affinity(c.GetIncludeAll(), c.GetIncludeAllNames())),
		when(c.GetBandwidth() != 0, "bandwidth "+rateText(c.GetBandwidth())),
		when(c != nil && c.SetupPriority != nil, "setup-priority "+number(c.GetSetupPriority())),
		when(c != nil && c.HoldPriority != nil, "hold-priority "+number(c.GetHoldPriority())),
		keyed("bounds", joined(c.GetBounds(), " ", func(b *api.Bound) string { return word(b.GetMetric()) + "=" + number(b.GetMost()) })),
		keyed("via", strings.Join(c.GetVia(), " ")),
		keyed("avoid-routers", strings.Join(c.GetAvoidRouters(), " ")),
		keyed("avoid-links", strings.Join(c.GetAvoidLinks(), " ")),
		keyed("avoid-srlgs", numbersText(c.GetAvoidSrlgs())),
		keyed("segments", strings.Join(c.GetSegments(), " ")),
		when(c.GetMaxSids() != 0, "max-sids "+number(c.GetMaxSids())),
		when(c.GetFewestSids(), "fewest-sids"),
		keyed("protection", protection))
}

// intentLines say what is asked of an LSP: by its policy, or else by its router.
func intentLines(out *api.ExplainLspResponse) (lines []string) {
	p, lsp := out.GetPolicy(), out.GetLsp()
	color, preference := optional(lsp.Color), optional(lsp.Preference)
	if p != nil {
		color, preference = number(p.GetColor()), optional(p.Preference)
	}
	d := p.GetDisjoint()
	disjoint := list(keyed("disjoint group", d.GetGroup()), when(d.GetStrict(), "strict"), when(d.GetShortest(), "shortest"))
	if disjoint != "" {
		disjoint += " (" + diversityText(d.GetKind()) + ")"
	}
	for _, line := range [][2]string{
		{"Description:", p.GetDescription()},
		{"SR Policy:", list(keyed("color", color), keyed("preference", preference), keyed("binding-sid", p.GetBindingSid()),
			when(p.GetInstall() == api.Protocol_PROTOCOL_BGP, "install bgp"),
			when(lsp.GetProtocol() == api.Protocol_PROTOCOL_BGP && lsp.GetPlspId() != 0, "distinguisher "+number(lsp.GetPlspId())))},
		{"Constraints:", list(constraintsText(out.GetConstraints()), disjoint)},
	} {
		if line[1] != "" {
			lines = append(lines, keyed(line[0], line[1]))
		}
	}
	return lines
}
