package advertiser

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Source is where a report came from: a BGP-LS feed, which has no port, or a PCEP session. ID tells its reports apart.
type Source struct {
	Peer netip.AddrPort
	ID   string
}

type reports struct {
	byRoute map[srpolicy.NLRI]map[Source]srpolicy.Report
	byPeer  map[netip.AddrPort]map[string]srpolicy.NLRI
}

func newReports() reports {
	return reports{byRoute: map[srpolicy.NLRI]map[Source]srpolicy.Report{}, byPeer: map[netip.AddrPort]map[string]srpolicy.NLRI{}}
}

// Report takes a router's report on a route, in place of the source's last. It ignores the routes of others.
func (t *Table) Report(from Source, report srpolicy.Report) {
	if !t.Owns(report.Distinguisher) {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forget(from)
	all := &t.reports
	if all.byRoute[report.NLRI] == nil {
		all.byRoute[report.NLRI] = map[Source]srpolicy.Report{}
	}
	if all.byPeer[from.Peer] == nil {
		all.byPeer[from.Peer] = map[string]srpolicy.NLRI{}
	}
	all.byRoute[report.NLRI][from], all.byPeer[from.Peer][from.ID] = report, report.NLRI
	t.routes[report.NLRI].tell()
}

// Unreport is for a report that has been withdrawn.
func (t *Table) Unreport(from Source) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forget(from)
}

// UnreportAll is for a session that has ended.
func (t *Table) UnreportAll(peer netip.AddrPort) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for id := range t.reports.byPeer[peer] {
		t.forget(Source{peer, id})
	}
}

func (t *Table) forget(from Source) {
	all := &t.reports
	nlri, exists := all.byPeer[from.Peer][from.ID]
	if !exists {
		return
	}
	if delete(all.byPeer[from.Peer], from.ID); len(all.byPeer[from.Peer]) == 0 {
		delete(all.byPeer, from.Peer)
	}
	if delete(all.byRoute[nlri], from); len(all.byRoute[nlri]) == 0 {
		delete(all.byRoute, nlri)
	}
	t.routes[nlri].tell()
}

// on leaves out what other routers say, and what was said of an earlier list. Where sources differ, the worst counts.
func (all reports) on(nlri srpolicy.NLRI, headend []netip.Addr, sids []pathcomp.SID) (state srpolicy.State) {
	for _, r := range all.byRoute[nlri] {
		isOfHeadend := slices.ContainsFunc(r.Headend, func(a netip.Addr) bool { return slices.Contains(headend, a) })
		if isOfHeadend && r.State != srpolicy.Unknown && (r.SIDs == nil || slices.Equal(r.SIDs, sids)) {
			state = min(cmp.Or(state, r.State), r.State)
		}
	}
	return state
}
