package controller

import (
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/decision"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Observer hears what the controller does, from many goroutines.
type Observer interface {
	Searched(time.Duration)
	Sent(Purpose)
	Failed(Trouble)
}

// Purpose is why an operation or an answer is sent.
type Purpose string

// The purposes.
const (
	Install     Purpose = "install"
	Repair      Purpose = "repair"
	Improvement Purpose = "improvement"
	Draining    Purpose = "drain"
	Withdrawal  Purpose = "emptying"
	Removal     Purpose = "removal"
	Reply       Purpose = "reply"
	NoPathReply Purpose = "no-path-reply"
)

// Trouble is a kind of error.
type Trouble string

// The troubles.
const (
	NoSession        Trouble = "no-session"
	BadMessage       Trouble = "bad-message"
	OperationRefused Trouble = "order-refused"
	OperationIgnored Trouble = "order-unanswered"
	StoreFailure     Trouble = "store"
)

// Purposes and Troubles list them all.
var (
	Purposes = []Purpose{Install, Repair, Improvement, Draining, Withdrawal, Removal, Reply, NoPathReply}
	Troubles = []Trouble{NoSession, BadMessage, OperationRefused, OperationIgnored, StoreFailure}
)

type nobody struct{}

func (nobody) Searched(time.Duration) {}
func (nobody) Sent(Purpose)           {}
func (nobody) Failed(Trouble)         {}

// A Step is an operation that an LSP was sent.
type Step struct {
	Time    time.Time
	Purpose Purpose
	SIDs    []pathcomp.SID
	Cause   string
}

// withStep leaves the old history as it is, since a status shares it.
func withStep(history []Step, step Step) []Step {
	const kept = 8
	return slices.Concat(history[max(0, len(history)+1-kept):], []Step{step})
}

// purposeOf is empty for an operation that changes no path.
func purposeOf(d *decision.Decision, held *lsp.Record) Purpose {
	switch {
	case d.Action == lsp.Remove:
		return Removal
	case d.Action == lsp.Withdraw:
		return Withdrawal
	case d.Action != lsp.Install && d.Action != lsp.Update:
		return ""
	case !held.HasList():
		return Install
	case d.IsRepair:
		return Repair
	case d.LeavesDrain:
		return Draining
	}
	return Improvement
}
