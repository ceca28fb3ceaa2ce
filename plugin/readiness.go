package plugin

import "time"

const (
	// settleTime is the least time between two questions to the host about a loading feed.
	settleTime = 25 * time.Millisecond
	// quietTime stands in for the End-of-RIB that many routers never send.
	quietTime = 2 * time.Second
	// shrunkTime replaces it for a neighbour that is back with a tenth fewer records.
	shrunkTime = 10 * time.Second
	// busyTime bounds the wait for a stream that is never quiet, and for routes that GoBGP counts but never sends.
	busyTime = 30 * time.Second
	// promiseTime bounds the wait for a promised End-of-RIB, and loadTime that for a table that never stops growing.
	promiseTime = time.Minute
	loadTime    = 5 * time.Minute

	// An answer that takes slowAnswer, and a stream of busyRate messages of other families a second, show that GoBGP is behind.
	slowAnswer = 250 * time.Millisecond
	busyRate   = 200
)

// An observation is what the host said of a session, and what the stream had brought when it was asked.
type observation struct {
	Neighbor
	at   time.Time
	took time.Duration
	// records are those held, peak the most that were, and unreadable the routes that only GoBGP may have.
	records, peak, unreadable int
	// updates counts the session's live UPDATEs, and skipped the whole stream's messages of other families.
	updates, skipped uint64
	afterDump        bool
}

// routes leaves out those that GoBGP rejects as loops, since it sends them to no BMP station.
func (o observation) routes() int { return o.Routes - o.Rejected }

// unseen counts the UPDATEs that the host has had and the stream has not brought.
func (o observation) unseen() int64 { return int64(o.Updates - o.updates) }

// progress tells from observations when a feed has brought its whole table. BMP lags
// behind the host and marks no end, so the host's count of routes has to say when it has caught up.
type progress struct {
	// promised says that the neighbour has the graceful restart capability, and age is how old its session was at Peer Up.
	promised bool
	age      time.Duration
	// expectsDump says that the session is older than the stream.
	expectsDump bool
	// earlier is how many records the neighbour had before.
	earlier int

	began time.Time
	last  observation
	// mostRoutes and mostUnseen are peaks, so that churn is not taken for growth.
	mostRoutes int
	mostUnseen int64
	// still is how long the table has not grown. idle is the part of that in which GoBGP has
	// not been behind either, and quiet that in which the neighbour has sent no other family.
	still, idle, quiet time.Duration
	isBusy             bool
	// endedAt is when the host first told of End-of-RIB, and endedWith its count then.
	endedAt   time.Time
	endedWith int
}

func (p *progress) observe(o observation) {
	var interval time.Duration
	if p.began.IsZero() {
		p.began = o.at
	} else {
		interval = o.at.Sub(p.last.at)
	}
	p.isBusy = float64(o.skipped-p.last.skipped) > busyRate*interval.Seconds()
	p.still, p.idle, p.quiet = p.still+interval, p.idle+interval, p.quiet+interval
	switch {
	case o.peak > p.last.peak || o.routes() > p.mostRoutes:
		p.still, p.idle, p.quiet = 0, 0, 0
	case p.isBusy || o.took >= slowAnswer:
		p.idle, p.quiet = 0, 0
	case o.unseen() > p.mostUnseen:
		p.quiet = 0
	}
	if o.EndOfRIB && p.endedAt.IsZero() {
		p.endedAt, p.endedWith = o.at, o.routes()
	}
	p.last, p.mostRoutes, p.mostUnseen = o, max(p.mostRoutes, o.routes()), max(p.mostUnseen, o.unseen())
}

func (p *progress) isComplete() bool {
	o := p.last
	hasAll := func(routes int) bool { return o.records+o.unreadable >= routes }
	switch {
	case o.records == 0:
		return false
	case !p.endsWithEndOfRIB() && !hasAll(o.routes()):
		return p.idle >= max(busyTime, p.wait())
	case !p.endsWithEndOfRIB():
		return p.quiet >= p.wait() || p.still >= max(busyTime, p.wait()) || o.at.Sub(p.began) >= loadTime
	case p.isBusy && o.records != o.routes():
		// GoBGP counts some routes as one, so more records than it has prove nothing.
		return hasAll(o.routes()) && o.at.Sub(p.endedAt) >= busyTime
	}
	return hasAll(o.routes()) && p.still > 0 || hasAll(p.endedWith) && o.at.Sub(p.endedAt) >= quietTime || p.idle >= busyTime
}

// endsWithEndOfRIB is false for one that came before the table, as it does from a router whose IGP is not up yet.
func (p *progress) endsWithEndOfRIB() bool {
	o := p.last
	return o.EndOfRIB && 10*p.mostRoutes <= 11*p.endedWith && 2*o.records >= p.earlier && (o.afterDump || !p.expectsDump)
}

// wait is how long a table must be quiet if no End-of-RIB ends it.
func (p *progress) wait() time.Duration {
	switch {
	case p.last.EndOfRIB:
		return quietTime
	case p.promised && p.age < promiseTime:
		return max(shrunkTime, promiseTime-p.age)
	case 10*p.last.records < 9*p.earlier:
		return shrunkTime
	}
	return quietTime
}

// isAwaited is false for a neighbour that has had its time to send a first record, and may only be listening.
func (p *progress) isAwaited() bool {
	return p.last.records > 0 || p.last.routes() > 0 || p.still < p.wait()
}
