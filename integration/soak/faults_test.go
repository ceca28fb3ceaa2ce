package soak

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
)

func (s *soak) flap() {
	link := s.net.Links[s.IntN(len(s.net.Links))]
	for _, link := range link.From.Links { // now and then all of a router's, so that there is no path
		if s.IntN(3) == 0 || link.Down {
			s.advertise(link.SetDown(!link.Down))
		}
	}
	if s.IntN(8) == 0 {
		for _, link := range link.To.Links {
			s.advertise(link.SetDown(true))
		}
	}
}

func (s *soak) reweigh() {
	for range 10 {
		link := s.net.Links[s.IntN(len(s.net.Links))]
		link.IGP, link.TE, link.Delay = 10+10*s.Uint32N(3), 1+s.Uint32N(100), 1+s.Uint32N(300)
		s.advertise([]*bgpls.Update{link.Update()})
	}
}

func (s *soak) changeMSD() {
	router := s.net.Routers[s.IntN(headends)]
	router.MSD = bgpls.Optional[uint8]{Value: uint8(1 + s.IntN(6)), Present: s.IntN(5) > 0}
	s.advertise(router.Updates())
}

func (s *soak) editPolicy() {
	number := s.IntN(50)
	name := fmt.Sprint("p", number)
	if s.policies[name] != nil && s.IntN(3) == 0 {
		delete(s.policies, name)
		_, err := s.client.DeletePolicies(s.Context(), &api.DeletePoliciesRequest{Names: []string{name}})
		s.must(err)
		return
	}
	p := &api.Policy{
		Name: name, Headend: s.net.Routers[s.IntN(headends)].Name, Endpoint: s.net.Routers[headends+s.IntN(len(s.net.Routers)-headends)].Name,
		Color: uint32(number + 1 + 100*s.IntN(2)), Constraints: &api.Constraints{Metric: api.Metric(1 + s.IntN(3))},
	}
	if old := s.policies[name]; old != nil && s.IntN(2) == 0 { // the same SR Policy, perhaps by the other protocol
		p.Headend, p.Endpoint, p.Color = old.GetHeadend(), old.GetEndpoint(), old.GetColor()
	}
	if s.policies[name] = p; s.IntN(3) == 0 || p.GetHeadend() == s.net.Routers[withPCEP].Name {
		p.Install = api.Protocol_PROTOCOL_BGP
	}
	if s.config.Booking {
		s.giveBandwidth(p.GetConstraints())
	}
	s.applied[endsOf(s.policies[name])] = true
	_, err := s.client.ApplyPolicies(s.Context(), &api.ApplyPoliciesRequest{Policies: []*api.Policy{s.policies[name]}})
	s.must(err)
}

// meanwhile changes all that the PCE has to catch up with.
func (s *soak) meanwhile() {
	s.flap()
	s.reweigh()
	s.changeMSD()
}

func (s *soak) dropSession() {
	pcc := s.pccs[s.IntN(withPCEP)]
	s.meanwhile()
	if pcc.Disconnect(); pcc.Habits().Pathd && s.IntN(2) == 0 {
		pcc.DropPaths()
	}
	s.editPolicy()
	s.connect(pcc)
}

func (s *soak) reboot() {
	pcc := s.pccs[s.IntN(withPCEP)]
	pcc.Disconnect()
	for _, lsp := range pcc.LSPs() {
		pcc.Unconfigure(lsp.ID)
	}
	pcc.SetHabits(s.habits(pcc.Habits().Pathd))
	s.connect(pcc)
}

func (s *soak) habits(isPathd bool) sim.Habits {
	delay := []time.Duration{0, 0, time.Millisecond, 30 * time.Millisecond}[s.IntN(4)]
	if isPathd {
		return sim.Habits{Pathd: true, Delay: delay}
	}
	return sim.Habits{Reroute: sim.Reroute(s.IntN(3)), Delay: delay, Terse: s.IntN(2) == 0, Orphans: s.IntN(2) == 0}
}

// silence has one router drop an operation, and another carry out an update without a word.
func (s *soak) silence() {
	s.pccs[s.IntN(withPCEP)].Ignore(1)
	s.pccs[s.IntN(withPCEP)].Conceal(1)
	s.meanwhile()
	s.editPolicy()
}

func (s *soak) loseFeed() {
	s.speaker.Close()
	s.speaker = nil
	s.meanwhile()
	s.editPolicy()
	s.feed()
}

func (s *soak) loseReflector() {
	s.reflector.Close()
	s.meanwhile()
	s.editPolicy()
	s.reflect()
}

func (s *soak) refuse() {
	s.refusals.Store(1)
	s.reboot()
}

func (s *soak) restart() {
	s.editPolicy()
	s.stop()
	s.meanwhile()
	s.start()
}

type backup struct {
	directory string
	policies  map[string]*api.Policy
	// applied has those whose removal it may hold.
	applied map[string]bool
}

func endsOf(p *api.Policy) string { return p.GetName() + " " + p.GetHeadend() + " " + p.GetEndpoint() }

// restore starts from an empty store, or from that of the last restore. LSPs whose policies that lacks must stay as they are.
func (s *soak) restore() {
	before := s.forwarding()
	s.stop()
	older := s.backup
	if older.directory == "" || s.IntN(3) == 0 {
		older = backup{directory: s.TempDir()}
	}
	s.backup, s.config.StateDir = backup{s.config.StateDir, maps.Clone(s.policies), maps.Clone(s.applied)}, older.directory
	s.start()
	time.Sleep(2 * time.Second)
	after := s.forwarding()
	for name, list := range before {
		if older.policies[name] == nil && !older.applied[endsOf(s.policies[name])] && after[name] != list {
			s.Fatalf("a restore has moved %s from %s to %s", name, list, after[name])
		}
	}
	_, err := s.client.ApplyPolicies(s.Context(), &api.ApplyPoliciesRequest{Policies: slices.Collect(maps.Values(s.policies)), Prune: true})
	s.must(err)
}

func (s *soak) forwarding() map[string]string {
	lists := map[string]string{}
	for _, pcc := range s.pccs {
		for name, lsp := range pcc.LSPs() {
			lists[name] = fmt.Sprint(lsp.SIDs())
		}
	}
	for name, p := range s.policies {
		if isRoute(p) {
			lists[name] = fmt.Sprint(s.routeOf(p))
		}
	}
	return lists
}
