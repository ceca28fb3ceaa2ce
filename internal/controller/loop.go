package controller

import "time"

// run returns when the session ends.
func (a *agent) run() {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	defer a.stop()
	for a.refresh(); ; {
		a.progress.suspects.Store(int64(a.reviews.len()))
		a.progress.unchecked.Store(int64(a.rechecks.len()))
		a.progress.snapshot.Store(a.snapshot)
		var granted <-chan struct{}
		var tick <-chan time.Time
		// What the router has said already goes before any work on what it said earlier, and before any time-out.
		if len(a.session.Messages()) == 0 {
			if granted = a.askForTurn(); len(a.bySRP)+len(a.waiting) > 0 {
				tick = ticker.C
			}
		}
		select {
		case message, open := <-a.session.Messages():
			if a.endTurn(); !open {
				return
			}
			a.peer.Receive(message, a)
		case <-a.topologyChanged:
			a.refresh()
		case <-a.intentsChanged:
			a.refresh()
		case <-a.nudged:
			a.refresh()
		case <-a.stirs:
			a.takeStirred()
		case m := <-a.moves:
			a.endTurn()
			a.carryOut(m)
		case <-a.settling:
			a.settling = nil
			a.reviewAll()
		case <-tick:
			a.expire()
		case <-granted:
			a.step()
			a.endTurn()
		}
	}
}

func (a *agent) stop() {
	a.endTurn()
	a.applyForRouter(false)
	for t := range a.tunnels {
		a.unseat(t, true)
		a.leaveBrake(t, false)
	}
	a.board.count(-a.board.installed.Load())
	close(a.gone)
}

// nextWork returns how urgent it is, if there is any.
func (a *agent) nextWork() (urgency, bool) {
	switch mayOrder := len(a.bySRP) < mostOrders; {
	case len(a.requests) > 0 && a.snapshot.Ready():
		return answering, true
	case a.reviews.len() > 0 && mayOrder, len(a.finished) > 0:
		return repairing, true
	case a.rechecks.len()+a.installs.len() > 0:
		return checking, mayOrder
	default:
		return improving, mayOrder && a.improvements.len() > 0
	}
}

// askForTurn keeps its place in the queue, unless other work has come up. It returns nil if there is none.
func (a *agent) askForTurn() <-chan struct{} {
	needed, hasWork := a.nextWork()
	if a.turn != nil && (!hasWork || a.turn.urgency != needed) {
		a.endTurn()
	}
	if !hasWork {
		return nil
	}
	if a.turn == nil {
		a.turn = a.controller.turns.ask(needed)
	}
	return a.turn.granted
}

// endTurn comes before anything that may wait for the router or the disk.
func (a *agent) endTurn() {
	if a.turn == nil {
		return
	}
	if next, _ := a.nextWork(); next == repairing && a.turn.urgency == repairing {
		a.controller.turns.linger()
	}
	a.controller.turns.end(a.turn)
	a.turn = nil
}

// step does one piece of work, on the latest topology and policies.
func (a *agent) step() {
	select {
	case <-a.topologyChanged:
		a.refresh()
	case <-a.intentsChanged:
		a.refresh()
	default:
	}
	switch needed, hasWork := a.nextWork(); {
	case !hasWork || needed != a.turn.urgency:
	case needed == answering:
		request := a.requests[0]
		a.requests = a.requests[1:]
		a.answer(request)
	case needed == repairing && a.reviews.len() > 0 && len(a.bySRP) < mostOrders:
		a.reviewNext()
	case needed == repairing:
		a.endTurn()
		a.storeFinished()
	case a.rechecks.len() > 0:
		a.tend(a.rechecks.pop(), false)
	case a.installs.len() > 0:
		a.foresee(&a.installs)
		a.tend(a.installs.pop(), false)
	default:
		a.tend(a.improvements.pop(), true)
	}
}

// reviewNext puts off the policies that have no LSP yet, since they carry no traffic.
func (a *agent) reviewNext() {
	for a.reviews.len() > 0 {
		if t := a.reviews.queue[0]; t.lsp != nil || a.policyOf(t) == nil {
			a.foresee(&a.reviews)
			a.tend(a.reviews.pop(), false)
			return
		}
		a.installs.push(a.reviews.pop())
	}
}

// A worklist is a queue that holds each tunnel once at most.
type worklist struct {
	queue  []*tunnel
	queued map[*tunnel]bool
}

func (w *worklist) len() int { return len(w.queue) }

func (w *worklist) push(t *tunnel) {
	if w.queued == nil {
		w.queued = map[*tunnel]bool{}
	}
	if !w.queued[t] {
		w.queue, w.queued[t] = append(w.queue, t), true
	}
}

func (w *worklist) pop() *tunnel {
	t := w.queue[0]
	w.queue = w.queue[1:]
	delete(w.queued, t)
	return t
}
