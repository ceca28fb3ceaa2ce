package controller

import (
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Observer hears what the controller does, from many goroutines.
type Observer interface {
	Searched(time.Duration)
	Sent(Purpose)
	Failed(Trouble)
}

// Purpose is why an order or an answer is sent.
type Purpose string

// The purposes.
const (
	Install     Purpose = "install"
	Repair      Purpose = "repair"
	Improvement Purpose = "improvement"
	Emptying    Purpose = "emptying"
	Removal     Purpose = "removal"
	Reply       Purpose = "reply"
	NoPathReply Purpose = "no-path-reply"
)

// Trouble is a kind of error.
type Trouble string

// The troubles.
const (
	NoSession    Trouble = "no-session"
	BadMessage   Trouble = "bad-message"
	OrderRefused Trouble = "order-refused"
	OrderIgnored Trouble = "order-unanswered"
	StoreFailure Trouble = "store"
)

// Purposes and Troubles list them all.
var (
	Purposes = []Purpose{Install, Repair, Improvement, Emptying, Removal, Reply, NoPathReply}
	Troubles = []Trouble{NoSession, BadMessage, OrderRefused, OrderIgnored, StoreFailure}
)

type nobody struct{}

func (nobody) Searched(time.Duration) {}
func (nobody) Sent(Purpose)           {}
func (nobody) Failed(Trouble)         {}

func (c *Controller) timeSearch(start time.Time) { c.config.Observer.Searched(time.Since(start)) }

// A Step is an order that an LSP was sent.
type Step struct {
	Time    time.Time
	Purpose Purpose
	SIDs    []pathcomp.SID
	Cause   string
}

// noteOrder records an order, before the tunnel has taken it in.
func (a *agent) noteOrder(t *tunnel, o order, cause string) {
	const kept = 8
	purpose := Improvement
	switch {
	case o.kind == remove:
		purpose = Removal
	case o.list.Path == nil && o.route == nil:
		purpose = Emptying
	case o.kind == initiate || len(t.lsp.Route) == 0:
		purpose = Install
	case t.wasBroken:
		purpose = Repair
	}
	a.controller.config.Observer.Sent(purpose)
	// The board shares the old slice.
	t.history = slices.Concat(t.history[max(0, len(t.history)+1-kept):], []Step{{Time: time.Now(), Purpose: purpose, SIDs: o.list.Wire(), Cause: cause}})
}
