package intent

import (
	"maps"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// By leaves in a copy of a share only what is installed by one protocol.
func (s Share) By(protocol policy.Protocol) Share {
	maps.DeleteFunc(s.Policies, func(_ string, p *policy.Policy) bool { return p.Install != protocol })
	for name, removals := range s.Removals {
		if s.Removals[name] = slices.DeleteFunc(removals, func(r store.Removal) bool { return r.Install != protocol }); len(s.Removals[name]) == 0 {
			delete(s.Removals, name)
		}
	}
	return s
}

// By returns the head-ends that have a policy or a removal of one protocol, and those removals.
func (s *Set) By(protocol policy.Protocol) (headends []ted.Ref, removals []store.Removal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for ref, share := range s.shares {
		before := len(removals)
		for _, all := range share.Removals {
			for _, r := range all {
				if r.Install == protocol {
					removals = append(removals, r)
				}
			}
		}
		if len(removals) > before || share.has(protocol) {
			headends = append(headends, ref)
		}
	}
	return headends, removals
}

func (s Share) has(protocol policy.Protocol) bool {
	for _, p := range s.Policies {
		if p.Install == protocol {
			return true
		}
	}
	return false
}
