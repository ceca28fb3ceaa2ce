package whatif

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// failures are single links to take down, each by its name.
type failures struct {
	snapshot *ted.Snapshot
	links    map[string][]*ted.Link
	nameOf   map[*ted.Link]string
}

func newFailures(snapshot *ted.Snapshot) *failures {
	return &failures{snapshot: snapshot, links: map[string][]*ted.Link{}, nameOf: map[*ted.Link]string{}}
}

// add returns the name of the failure that takes a link down.
func (f *failures) add(link *ted.Link) string {
	if f.nameOf[link] == "" {
		e := newEdit(f.snapshot)
		same := e.bothWays(link)
		name := e.nameOf(same)
		for _, l := range same {
			f.nameOf[l] = name
		}
		f.links[name] = append(f.links[name], same...)
	}
	return f.nameOf[link]
}

func (f *failures) names() []string { return slices.Sorted(maps.Keys(f.links)) }

func (f *failures) apply(name string) *ted.Snapshot {
	e := newEdit(f.snapshot)
	e.fail(f.links[name])
	return e.result()
}

// nameOf adds an interface where two routers have several links.
func (e *edit) nameOf(same []*ted.Link) string {
	link := slices.MinFunc(same, func(a, b *ted.Link) int { return cmp.Compare(e.RouterOf(a.From).Name, e.RouterOf(b.From).Name) })
	from, to, d := e.RouterOf(link.From), e.RouterOf(link.To), link.Descriptor
	name := from.Name + "--" + to.Name
	switch address := cmp.Or(d.LocalIPv4, d.LocalIPv6); {
	case !slices.ContainsFunc(slices.Collect(tedlinks.From(e.Snapshot, from)), func(l *ted.Link) bool { return e.RouterOf(l.To) == to && !slices.Contains(same, l) }):
		return name
	case address.IsValid():
		return fmt.Sprintf("%s (%s)", name, address)
	}
	return fmt.Sprintf("%s (interface %d)", name, d.IDs.Value.Local)
}
