package pathcomp

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A side is a member's best path among those that avoid some risks.
type side struct {
	*Path
	avoided, risks []risk
}

func sideOf(snapshot *ted.Snapshot, path *Path, kinds Diversity) side {
	return side{Path: path, risks: risksOf(snapshot, path, kinds)}
}

func sharedRisks(a, b side) []risk {
	return slices.DeleteFunc(slices.Clone(a.risks), func(r risk) bool { return !slices.Contains(b.risks, r) || a.endsAt(r) && b.endsAt(r) })
}

// sides are the results of a request's searches, each of which may answer a later one that avoids more.
type sides []searched

// searched has no path if all cost more than most.
type searched struct {
	side
	most uint64
}

func (all sides) lookUp(avoided []risk, most uint64) (side, bool) {
	isAvoided := func(r risk) bool { return slices.Contains(avoided, r) }
	for _, earlier := range all {
		switch {
		case slices.ContainsFunc(earlier.avoided, func(r risk) bool { return !isAvoided(r) }):
		case earlier.Path == nil && earlier.most >= most, earlier.Path != nil && !slices.ContainsFunc(earlier.risks, isAvoided):
			return side{earlier.Path, avoided, earlier.risks}, true
		}
	}
	return side{}, false
}
