package impact

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Change is what happened to one router, or to one direction of a link. It is put in words only when asked, since there may be very many.
type Change struct {
	// names has the router, or the link's two.
	names []string
	// attributes are those before and after: nil where it was not in the topology, or advertised one way only.
	attributes [2]*bgpls.Attribute
	// improved are the aspects in which a link may now suit some path better.
	aspects, improved Aspects
	// ends are those of a link. redirects says that traffic which the IGP sent over it may now go elsewhere.
	ends                [2]ted.NodeID
	redirects, isSlight bool
}

func (c *Change) isOfLink() bool { return len(c.names) == 2 }

func (c *Change) subject() string {
	if c.isOfLink() {
		return "link " + strings.Join(slices.Sorted(slices.Values(c.names)), "--")
	}
	return "router " + c.names[0]
}

// String is the same for both directions of a link, if they changed alike.
func (c *Change) String() string {
	subject, before, after := c.subject(), c.attributes[0], c.attributes[1]
	switch {
	case before == after && c.isOfLink():
		return subject + " changed in one direction"
	case before == after:
		return "the prefixes or SIDs of " + subject + " changed"
	case after == nil:
		return subject + " went down"
	case before == nil:
		return subject + " came up"
	}
	for _, p := range properties {
		if was, is := p.of(before), p.of(after); was != is {
			return fmt.Sprintf("the %s of %s went from %s to %s", p.name, subject, was, is)
		}
	}
	return "the attributes of " + subject + " changed"
}

var properties = []struct {
	name string
	of   func(*bgpls.Attribute) string
}{
	{"overload bit", func(a *bgpls.Attribute) string {
		return map[bool]string{false: "clear", true: "set"}[a.IsOverloaded(0)]
	}},
	{"MSD", func(a *bgpls.Attribute) string { return msdOf(a, bgpls.BaseMPLSImposition) }},
	{"SRv6 MSD", func(a *bgpls.Attribute) string { return msdOf(a, bgpls.MaxEncaps) }},
	{"IGP metric", func(a *bgpls.Attribute) string { return text(a.IGPMetric) }},
	{"TE metric", func(a *bgpls.Attribute) string { return text(a.For(bgpls.SRPolicy).TEMetric) }},
	{"admin groups", func(a *bgpls.Attribute) string {
		return fmt.Sprintf("%#x", []uint32(a.For(bgpls.SRPolicy).AdminGroups))
	}},
	{"SRLGs", func(a *bgpls.Attribute) string { return fmt.Sprint(a.For(bgpls.SRPolicy).SRLGs) }},
	{"delay", func(a *bgpls.Attribute) string {
		delay := a.For(bgpls.SRPolicy).Delay
		return text(bgpls.Optional[uint32]{Value: delay.Value.Microseconds, Present: delay.Present})
	}},
	{"host name", func(a *bgpls.Attribute) string { return fmt.Sprintf("%q", a.Name) }},
}

func msdOf(a *bgpls.Attribute, kind bgpls.MSDType) string {
	return text(slices.Concat(a.LinkMSD, a.NodeMSD).Get(kind))
}

func text[T uint8 | uint32](value bgpls.Optional[T]) string {
	if !value.Present {
		return "none"
	}
	return fmt.Sprint(value.Value)
}

// Cause names those changes of a series that lie on any of the paths. If none does, it names
// them all, since one of them must have moved the IGP's paths. It is empty if there are none.
func Cause(series []*Impact, paths ...*pathcomp.Path) string {
	const mostNamed = 3
	var lists [][]*Change
	for _, path := range paths {
		for _, i := range slices.Backward(series) {
			if changes := i.On(path); len(changes) > 0 {
				lists = append(lists, changes)
			}
		}
	}
	if len(lists) == 0 {
		for _, i := range slices.Backward(series) {
			lists = append(lists, i.Changes)
		}
	}
	var named []string
	for _, changes := range lists {
		for _, change := range changes {
			switch words := change.String(); {
			case slices.Contains(named, words):
			case len(named) == mostNamed:
				return strings.Join(named, ", ") + ", among other changes"
			default:
				named = append(named, words)
			}
		}
	}
	return strings.Join(named, ", ")
}
