package soak

import (
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/tedlinks"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

const gigabit = 1e9

// giveBandwidth asks for so much that some policies find no room.
func (s *soak) giveBandwidth(c *api.Constraints) {
	c.Bandwidth, c.SetupPriority = uint64(s.IntN(5))*gigabit, new(uint32(5+s.IntN(3)))
	c.HoldPriority = new(c.GetSetupPriority() - s.Uint32N(2))
}

func (s *soak) resize() {
	link := s.net.Links[s.IntN(len(s.net.Links))]
	link.Capacity = float32(3+s.IntN(15)) * gigabit / 8
	s.advertise([]*bgpls.Update{link.Update()})
}

// judgeBookings wants no link overbooked, and no policy on a worse list than the best of those that have room for all of it on every link.
func judgeBookings(snapshot *ted.Snapshot, planner *pathcomp.Planner, lists []list) error {
	const rounding = 1.00001
	paths, shares := make([]*pathcomp.Path, len(lists)), make([]map[*ted.Link]float64, len(lists))
	for i, l := range lists {
		if len(l.sids) > 0 {
			var err error
			if paths[i], err = planner.Check(snapshot, l.request, l.sids); err != nil {
				return fmt.Errorf("%v: %w", l.Policy, err)
			}
			shares[i] = load.Shares(snapshot, paths[i])
		}
	}
	for i, l := range lists {
		for link := range tedlinks.Of(snapshot.Nodes()...) {
			rate, capacity := float64(l.GetConstraints().GetBandwidth()), 8*float64(link.Attribute.Bandwidths().Reservable.Value)*rounding
			var all, kept float64
			for j, other := range lists {
				booked := shares[j][link] * float64(other.GetConstraints().GetBandwidth())
				if all += booked; j != i && other.GetConstraints().GetHoldPriority() <= l.GetConstraints().GetSetupPriority() {
					kept += booked
				}
			}
			if all > capacity {
				return fmt.Errorf("%s>%s has %.3g of %.3g", snapshot.RouterOf(link.From).Name, snapshot.RouterOf(link.To).Name, all, capacity)
			} else if rate > 0 && kept+rate > capacity {
				l.request.Avoid.Links = append(l.request.Avoid.Links, link)
			}
		}
		if best, _ := planner.Compute(snapshot, l.request); best != nil && (paths[i] == nil || best.Cost < paths[i].Cost) {
			return fmt.Errorf("%v: there is room for %v, which beats %v", l.Policy, best.SIDs(), l.sids)
		}
	}
	return nil
}
