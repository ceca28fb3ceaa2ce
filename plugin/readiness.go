package plugin

import (
	"context"
	"time"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

const (
	// settleTime is how long a feed must not have grown before the host is asked about it.
	settleTime = 25 * time.Millisecond
	// quietTime stands in for the End-of-RIB that many routers never send.
	quietTime = 2 * time.Second
)

// completeFeeds puts in force each loading feed that has brought its whole
// table. BMP lags behind the host and marks no end, so the host's count of
// routes has to say when it has caught up.
func (g *ingester) completeFeeds(ctx context.Context) {
	for _, session := range g.sessions {
		status, idle := session.Status(), time.Since(session.grown)
		if status.State != ted.Loading || idle < settleTime || time.Since(session.asked) < min(idle/16, time.Second) {
			continue
		}
		session.asked = time.Now()
		neighbor, up := g.ask(ctx, session)
		// The counts differ for good where GoBGP takes an NLRI that we cannot read.
		caughtUp := status.Records >= neighbor.Routes || len(g.in) == 0 && time.Since(g.lastEvent) >= quietTime && status.Records > 0
		if up && caughtUp && (neighbor.EndOfRIB || status.Records > 0 && idle >= quietTime) {
			session.Complete()
			g.config.Logger.Info("feed is complete", "neighbor", session.peer, "records", status.Records, "end_of_rib", neighbor.EndOfRIB)
		}
	}
}
