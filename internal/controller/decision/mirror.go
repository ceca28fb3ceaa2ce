package decision

import "github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"

// mirror gives an LSP the list that another instance has chosen, once that is valid here too. Meanwhile it keeps its own, unless that is broken.
func (d *decider) mirror(g goal, m *lsp.Mirror) {
	d.steered = &g.Constraints
	cause := d.judge(g)
	path, unfit := d.Topology.check(g.Constraints, m.Route)
	list := d.Headend.ListOf(path, g.packing)
	switch hasNone := m.IsKnown && len(m.Route) == 0; {
	case unfit == nil && d.LSP.HasList() && list.IsReportedAs(d.LSP.Route) && d.outdated(g) == "":
	case unfit == nil:
		d.out.List, d.out.Candidate = list, g.candidate
		if d.send(lsp.Update, "the leading instance uses this segment list"); d.LSP == nil {
			d.out.Action = lsp.Install
		}
	case !d.LSP.HasList():
		d.hold(lsp.Waiting, "the leading instance has no valid segment list for it")
	case hasNone:
		d.send(lsp.Withdraw, "the leading instance has no segment list for it")
	case d.out.Path == nil && !d.Topology.isInDoubt():
		d.send(lsp.Withdraw, cause)
	}
}
