package headend

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Form is what the hops of an ERO hold.
type Form uint8

// The forms of RFC 8664 §4.3.1. SRv6 has no entries or indexes.
const (
	// OfDialect is the SID alone, unless the router needs more.
	OfDialect Form = iota
	SIDAndNAI
	NAIAlone
	IndexAndNAI
	LabelEntry
	SIDAlone
)

var formNames = []string{"default", "sid-nai", "nai", "index", "entry", "sid"}

// UnmarshalText reads a form's name, in any letter case.
func (f *Form) UnmarshalText(text []byte) error {
	index := slices.Index(formNames, strings.ToLower(string(text)))
	if index < 0 {
		return fmt.Errorf("unknown hop form %q: use one of %s", text, strings.Join(formNames, ", "))
	}
	*f = Form(index)
	return nil
}

func (p *Peer) form() Form { return cmp.Or(p.settings.Form, p.Dialect.form, SIDAlone) }

// formFor falls back to SIDs where the form that is set cannot say the whole list, since forms must not be mixed.
func (p *Peer) formFor(list lsp.List) Form {
	lacks := func(missing func(pathcomp.Segment) bool) bool { return slices.ContainsFunc(list.Segments, missing) }
	form, capability := p.form(), p.Planes[list.Dataplane]
	switch {
	case list.Packed:
		return SIDAlone
	case form == SIDAlone && !p.Dialect.earliest, form == LabelEntry && !p.Dialect.onlyLabels:
		return form
	case p.Dialect.onlyLabels:
	case form == NAIAlone && capability.ResolvesNAI && (list.Algorithm == 0 || capability.Algorithms) &&
		!lacks(func(s pathcomp.Segment) bool { return !s.Landmark.Local.IsValid() }):
		return form
	case p.takesIndexes() && !lacks(func(s pathcomp.Segment) bool { return !s.Index.Present }):
		return form
	}
	return SIDAndNAI
}

// takesIndexes reports whether the peer is sent Prefix-SIDs as indexes.
func (p *Peer) takesIndexes() bool {
	return p.form() == IndexAndNAI && !p.Dialect.onlyLabels && !p.Dialect.drafted
}

func naiOf(l pathcomp.Landmark) pcep.NAI {
	nai := pcep.NAI{Local: l.Local, Remote: l.Remote, LocalInterface: l.Interfaces.Value.Local, RemoteInterface: l.Interfaces.Value.Remote}
	switch {
	case !l.Local.IsValid():
		return nai
	case l.Interfaces.Present:
		nai.Type = pcep.UnnumberedAdjacency
	case l.IsLink():
		nai.Type = pcep.IPv4Adjacency
	default:
		nai.Type = pcep.IPv4Node
	}
	if l.Local.Is6() {
		nai.Type++ // each type of IPv6 follows its twin
	}
	return nai
}

func landmarkOf(nai pcep.NAI) pathcomp.Landmark {
	l := pathcomp.Landmark{Local: nai.Local, Remote: nai.Remote}
	if nai.Type >= pcep.UnnumberedAdjacency {
		l.Interfaces = bgpls.Some(bgpls.LinkIDs{Local: nai.LocalInterface, Remote: nai.RemoteInterface})
	}
	return l
}
