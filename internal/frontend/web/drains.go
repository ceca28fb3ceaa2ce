package web

import (
	"cmp"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/drain"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// drains are those in force, and what operators have stored about them.
type drains struct {
	inForce *drain.InForce
	stored  []policy.Drain
}

// addDrains says of each drained router and link why it is. The links of a drained router are not marked for that.
func (d *drawing) addDrains(all drains) {
	set := all.inForce.In(d.snapshot)
	stored := map[policy.Element]policy.Drain{}
	for _, one := range all.stored {
		stored[one.Element] = one
	}
	for _, drained := range set.All() {
		if one := stored[drained.Element]; one.Element.Router != (ted.Ref{}) {
			if router := drain.RoutersOf(d.snapshot, one)[0]; router != nil {
				d.Routers[d.index[router.Key]].Drained = drainNote(drained, one)
			}
		}
	}
	for _, router := range d.snapshot.Routers() {
		for record := range tedlinks.From(d.snapshot, router) {
			if !set.Has(record) {
				continue
			}
			neighbour := d.snapshot.RouterOf(record.To)
			link, hop := d.link(router.Key, neighbour.Key), pathcomp.Segment{From: router, To: neighbour, Links: []*ted.Link{record}}
			if on := set.Crossed(&pathcomp.Path{Segments: []pathcomp.Segment{hop}}); link != nil && len(on) > 0 {
				link.Drained = drainNote(on[0], stored[on[0].Element])
			}
		}
	}
}

func drainNote(drained drain.Drained, stored policy.Drain) string {
	reason := cmp.Or(stored.Reason, "no reason was given")
	if drained.ByMetric {
		reason = "its IGP metric is set for maintenance"
	}
	notes := []string{reason}
	// Such a drain may take only one of parallel links.
	if drained.Element.Routers()[0] == (ted.Ref{}) {
		notes = append(notes, "the drain is of "+drained.Element.Describe())
	}
	if !stored.Until.IsZero() {
		notes = append(notes, "until "+stored.Until.UTC().Format("2006-01-02 15:04 MST"))
	}
	return printable.Text(strings.Join(notes, "; "))
}
