package health_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var peer = netip.MustParseAddr("192.0.2.1")

// mentions takes words with commas between. One that begins with ! must be absent.
func mentions(text, words string) bool {
	for word := range strings.SplitSeq(words, ",") {
		word, isForbidden := strings.CutPrefix(word, "!")
		if strings.Contains(text, word) == isForbidden {
			return false
		}
	}
	return true
}

func feedOf(state ted.FeedState, records int) ted.FeedStatus {
	return ted.FeedStatus{Peer: peer, State: state, Records: records}
}

func TestWarnings(t *testing.T) {
	ready := func(f health.Feed) health.Status {
		return health.Status{Attached: true, Ready: true, Feeds: []health.Feed{f}}
	}
	for name, c := range map[string]struct {
		status health.Status
		want   []string
	}{
		"all is well":         {ready(health.Feed{FeedStatus: feedOf(ted.Live, 70)}), nil},
		"a lost feed":         {ready(health.Feed{FeedStatus: feedOf(ted.Stale, 70)}), []string{"192.0.2.1,70,stale,!checkpoint"}},
		"its neighbour back":  {ready(health.Feed{FeedStatus: feedOf(ted.Stale, 70), Replaced: true}), nil},
		"a restored feed":     {ready(health.Feed{FeedStatus: feedOf(ted.Stale, 70), Restored: true}), []string{"192.0.2.1,70,checkpoint"}},
		"dropped UPDATEs":     {ready(health.Feed{FeedStatus: feedOf(ted.Live, 70), Dropped: 13}), []string{"192.0.2.1,13 UPDATEs"}},
		"a degraded feed":     {ready(health.Feed{FeedStatus: ted.FeedStatus{Peer: peer, State: ted.Live, Loss: ted.LostTLVs}}), []string{"192.0.2.1,--resync"}},
		"an awaited feed":     {health.Status{Attached: true, Ready: true, Awaited: []netip.Addr{peer}}, []string{"192.0.2.1,!not ready"}},
		"an oversized feed":   {health.Status{Attached: true, Ready: true, Oversized: []netip.Addr{peer}}, []string{"192.0.2.1,limit"}},
		"no neighbour":        {health.Status{Attached: true}, []string{"not ready,afi-safi-name"}},
		"detached, not ready": {health.Status{Detachment: "refused", Checkpoint: []string{"disk full"}}, []string{"refused", "disk full"}},
		"a session that ended": {
			health.Status{Attached: true, Endings: []health.Ending{{Peer: peer, Ending: feed.Ending{Code: 4}}}}, []string{"192.0.2.1,4/0", "not ready,!afi-safi-name"},
		},
	} {
		got := c.status.Warnings()
		if len(got) != len(c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
			continue
		}
		for i, words := range c.want {
			if !mentions(got[i], words) {
				t.Errorf("%s: got %q, want %s", name, got[i], words)
			}
		}
	}
}

func TestFeedThatHasGotFurthestSaysWhyThePCEIsNotReady(t *testing.T) {
	var feeds []health.Feed
	reasons := map[string]bool{}
	for _, further := range []health.Feed{
		{FeedStatus: feedOf(ted.Stale, 70), Replaced: true},
		{FeedStatus: feedOf(ted.Live, 0)},
		{FeedStatus: feedOf(ted.Loading, 0), Doubts: dump.Discarded},
		{FeedStatus: feedOf(ted.Loading, 70)},
	} {
		feeds = append(feeds, further)
		alone := (&health.Status{Attached: true, Feeds: []health.Feed{further}}).Warnings()
		among := (&health.Status{Attached: true, Feeds: feeds}).Warnings()
		if len(alone) != 1 || len(among) != 1 || alone[0] != among[0] || reasons[alone[0]] {
			t.Fatalf("%+v: alone it gives %q, and among the others %q", further, alone, among)
		}
		reasons[alone[0]] = true
	}
}

func TestDegradationNamesEachDoubt(t *testing.T) {
	for _, c := range []struct {
		degraded int
		loss     ted.Loss
		doubts   dump.Doubts
		want     string
	}{
		{31, ted.LostTLVs, 0, "31 of the 70,MSD,!UPDATE"},
		{31, ted.MissedUpdates, 0, "31 of the 70,MSD,UPDATE"},
		{70, ted.LostTLVs, dump.NeverWhole, "70 of the 70,Open,!last known"},
		{0, ted.LostRecords, dump.MaskedMetrics, "6 bits,!70,!MSD,!UPDATE"},
		{0, ted.LostRecords, dump.MaskedMetrics | dump.Discarded, "6 bits,UPDATE"},
		{0, ted.LostRecords, dump.Merged, "topologies,!withdrawn"},
		{0, ted.LostRecords, dump.MergedWithdrawal, "topologies,withdrawn"},
	} {
		f := health.Feed{FeedStatus: ted.FeedStatus{Peer: peer, State: ted.Live, Records: 70, Degraded: c.degraded, Loss: c.loss}, Doubts: c.doubts}
		if got := f.Degradation(); !mentions(got, "192.0.2.1,--resync,"+c.want) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestEndingNamesItsNotification(t *testing.T) {
	for ending, want := range map[feed.Ending]string{
		{Code: 4}:                          "4/0,Hold Timer Expired",
		{Code: 6, Subcode: 2}:              "6/2,Administrative Shutdown",
		{Code: 6, Subcode: 99}:             "6/99,Cease",
		{Code: 2, Subcode: 2}:              "2/2,OPEN Message Error,!Administrative",
		{Code: 99, Subcode: 1}:             "99/1,!(",
		{Code: 3, Subcode: 1}:              "3/1,UPDATE Message Error,!log",
		{Code: 3, Subcode: 1, Local: true}: "3/1,UPDATE Message Error,log",
	} {
		got := health.Ending{Peer: peer, Ending: ending}.String()
		if !mentions(got, "192.0.2.1,"+want) || strings.HasPrefix(got, "GoBGP") != ending.Local {
			t.Errorf("%+v: got %q, want %s", ending, got, want)
		}
	}
}

func TestOnlyFivePeersAreListed(t *testing.T) {
	peers := []netip.Addr{peer}
	for len(peers) < 12 {
		peers = append(peers, peers[len(peers)-1].Next())
	}
	for count, want := range map[int]string{1: "192.0.2.1,!more", 5: "192.0.2.1,192.0.2.5,!more", 12: "192.0.2.5,!192.0.2.6,7 more"} {
		if got := health.Peers(peers[:count]); !mentions(got, want) {
			t.Errorf("%d peers: got %q", count, got)
		}
	}
}
