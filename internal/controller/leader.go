package controller

import "time"

// leadership is owned as a router is. No router has that key.
const leadership = "(bgp)"

// A role is an instance's part in a cluster. Each advertises every route, so that the loss of one
// loses none. The MED makes routers prefer the leader's, also to those that a dead leader's GoBGP keeps.
type role struct {
	// med and defaultMED are as in an [advertiser.Form].
	med, defaultMED uint32
	hasLeader       bool
}

// A leader follows who leads. Its cluster may be nil.
type leader struct {
	cluster   Cluster
	isWanted  bool
	isLeading bool
	last      role
}

// role keeps the last MED while nobody is known to lead.
func (l *leader) role(wantsToLead bool) role {
	// Some routers take the highest MED for infinity.
	const followerMED = 0xf0000000
	if l.cluster == nil {
		return role{}
	}
	if wantsToLead && !l.isWanted {
		l.isWanted = true
		l.cluster.Want(leadership, 1)
	}
	leads := l.cluster.Owns(leadership)
	l.last.defaultMED, l.last.hasLeader = followerMED, l.cluster.IsOwnedElsewhere(leadership)
	switch {
	case l.last.hasLeader:
		l.last.med, l.isLeading = followerMED, false
	case leads && !l.isLeading:
		l.last.med, l.isLeading = followerMED-uint32(time.Now().Unix()), true
	}
	return l.last
}
