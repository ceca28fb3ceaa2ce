package ted_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// describe has all that a snapshot says of the nodes, and of the given names and addresses.
func describe(s *ted.Snapshot, refs []ted.Ref) (lines []string) {
	say := func(values ...any) { lines = append(lines, fmt.Sprintln(values...)) }
	for id, node := range s.Nodes() {
		island, _ := s.Island(node.ID)
		say(id, node.ID, node.Area, node.IGPID, node.AS, node.Announced, *s.RouterOf(node.ID), s.NodeSIDs(node.ID), s.Domain(node.ID), island)
		for _, link := range node.Links {
			say(link.From, link.To, link.TwoWay, link.Descriptor, link.Attribute.IGPMetric)
		}
	}
	for _, router := range s.Routers() {
		say(*router, router == s.RouterOf(router.Nodes[0]))
	}
	for _, algorithm := range s.Algorithms() {
		say(algorithm.Number, algorithm.Participants)
	}
	for _, ref := range refs {
		router, err := s.Resolve(ref)
		if err != nil {
			say(ref, strings.Split(err.Error(), ": the nearest")[0])
			continue
		}
		address, _ := ref.Address()
		locator, _ := s.Locator(router, address, 0)
		say(ref, *router, router == s.RouterOf(router.Nodes[0]), locator)
	}
	return lines
}

func withdrawals(updates []*bgpls.Update) (withdrawn []*bgpls.Update) {
	for _, update := range updates {
		withdrawn = append(withdrawn, &bgpls.Update{Withdrawn: update.Announced})
	}
	return withdrawn
}

// upset changes who is who, and may have a router claim what is another's.
func upset(random *rand.Rand, net *sim.Network) []*bgpls.Update {
	link, other := net.Links[random.IntN(len(net.Links))], net.Routers[random.IntN(len(net.Routers))]
	router, updates := link.From, link.From.Updates()
	switch kind := random.IntN(12); kind {
	case 0:
		return link.SetDown(!link.Down)[:1+random.IntN(2)]
	case 1:
		link.IGP++
		return []*bgpls.Update{link.Update()}
	case 2:
		return withdrawals(updates[random.IntN(len(updates)):][:1])
	case 3:
		updates[0].Attribute.Name = other.Name
	case 4:
		updates[0].Attribute.RouterIDs[0] = other.Address
	case 5:
		updates[1].Attribute.PrefixSIDs[0].SID.Value = other.Index
	case 6, 7:
		// Its loopback, or its locator.
		updates[kind-5].Announced[0].NLRI.Prefix = other.Updates()[kind-5].Announced[0].NLRI.Prefix
	case 8:
		updates[1].Attribute.PrefixSIDs[0].Flags = 0
	default:
		all := router.SetDown(!link.Down)
		return all[:len(all)-random.IntN(2)*random.IntN(len(all))]
	}
	return updates
}

func TestSnapshotDoesNotDependOnThoseBefore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		net, db := sim.Areas(random, 1+random.IntN(3), 9), ted.NewDB()
		var refs []ted.Ref
		for _, r := range net.Routers {
			r.SRv6 = &sim.SRv6{End: []bgpls.Behavior{1}}
			refs = append(refs, ted.ParseRef(r.Name), ted.AddressRef(r.Address), ted.AddressRef(r.EndSID(0, 0)), ted.AddressRef(r.Links[0].Address))
		}
		feed := net.Load(db)
		for range 20 {
			before := db.Snapshot()
			said := describe(before, refs)
			for range 1 + random.IntN(2) {
				apply(feed, upset(random, net)...)
			}
			whole := ted.NewDB()
			copied := whole.AddFeed(peer)
			copied.Put(feed.Records())
			copied.Complete()
			got, want := describe(db.Snapshot(), refs), describe(whole.Snapshot(), refs)
			for i := range max(len(got), len(want)) {
				if i >= min(len(got), len(want)) || got[i] != want[i] {
					t.Fatalf("step by step: %q\nat once: %q", got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
				}
			}
			if !slices.Equal(said, describe(before, refs)) {
				t.Fatal("an earlier snapshot has changed")
			}
		}
	})
}
