package decision

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// isSettled reports whether the LSP stays as it is, with nothing said of it yet.
func (d *decider) isSettled() bool {
	return d.out.Action <= lsp.Hold && d.out.Reason == "" && d.LSP != nil
}

// shortfall says how an LSP differs from its policy in what no update would fix. It may be empty.
func (d *decider) shortfall(p *lsp.Candidate, doubtful []ted.Ref) string {
	var parts []string
	add := func(holds bool, format string, values ...any) {
		if holds {
			parts = append(parts, fmt.Sprintf(format, values...))
		}
	}
	for _, name := range doubtful {
		add(true, "no single router has the name %q: correct the policy, or the host name", name)
	}
	h, said := d.Headend, d.LSP.Reported
	add(h.Color == lsp.Undeliverable, "its LSP has no colour: the router's PCEP Open offers neither the SR Policy association nor the colour TLV")
	add(h.Color == lsp.Attempted && !said.Color.Present, "the router does not report colour %d, which could be sent only in Cisco's vendor object: check it on the router", p.Color)
	add(said.Color.Or(p.Color) != p.Color, "the router reports colour %d", said.Color.Value)
	add(said.Preference.Or(p.Preference) != p.Preference, "the router reports preference %d", said.Preference.Value)
	// Where the PCE chooses among the candidates, the preference has served its purpose.
	add(h.Preference == lsp.Undeliverable && p.Preference != policy.DefaultPreference && !said.Preference.Present && d.Memory.Choice.Carrier == nil,
		"this kind of router cannot be given preference %d", p.Preference)
	sid, asks := p.Binding.SID()
	add(asks && !slices.Contains(d.LSP.Bindings, sid), "the router does not report the binding SID (BSID) %s", sid)
	return strings.Join(parts, "; ")
}

func (d *decider) shortfallOfOwn() string {
	switch path := d.out.Path; {
	case path != nil && path.FellBack && d.LSP.Musts != nil:
		return "no path meets its optional XRO exclusions, so they are ignored"
	case d.LSP.Ignored != "":
		return "the PCE ignores " + d.LSP.Ignored
	}
	return ""
}
