package headend

import (
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
)

// A failure holds an operation back for a while. Any other goes at once.
type failure struct {
	*operation
	reason  string
	wait    time.Duration
	retryAt time.Time
	// blocker is nil, or the LSP that has the colour and endpoint that were to be initiated.
	blocker *LSP
}

func (p *Peer) failureOf(o *operation, cause error) *failure {
	wait, longest := 5*time.Second, 5*time.Minute
	if o.Action == lsp.Adopt { // it is no error that another instance has the LSP
		wait, longest = time.Second, 30*time.Second
	}
	if last := o.of.failure; last != nil && (last.Action == lsp.Adopt) == (o.Action == lsp.Adopt) {
		wait = min(2*last.wait, longest)
	}
	reason := fmt.Sprintf("%s failed: %v; retrying after %s", p.NameOf(o.Operation), cause, wait)
	return &failure{operation: o, reason: reason, wait: wait, retryAt: time.Now().Add(wait)}
}

// Backoff returns why an operation that has just failed must wait, and until when. The reason is empty if it need not.
func (l *LSP) Backoff(o lsp.Operation) (reason string, until time.Time) {
	if f := l.failure; f != nil && f.Action == o.Action && slices.Equal(f.List.Wire(), o.List.Wire()) && time.Now().Before(f.retryAt) {
		return f.reason, f.retryAt
	}
	return "", time.Time{}
}

// ForgetFailure ends the wait, since what is asked of the LSP has changed.
func (l *LSP) ForgetFailure() {
	if l.failure != nil && l.failure.blocker == nil {
		l.failure = nil
	}
}

// RetryAdoptions ends the wait of each request for a delegation, since its holder may have gone.
func (p *Peer) RetryAdoptions() {
	for _, l := range p.byID {
		if l.failure != nil && l.failure.Action == lsp.Adopt {
			l.failure = nil
			p.tell(l, lsp.Outcome{})
		}
	}
}

// collide is for a PCInitiate that was answered with another LSP. Each further try might replace that one's list.
func (p *Peer) collide(o *operation, blocker *LSP) {
	err := fmt.Errorf("the router has LSP %q for this colour and endpoint already", blocker.Name)
	outcome := p.conclude(o, err)
	o.of.failure = p.failureOf(o, err)
	o.of.failure.blocker, p.blocked[blocker] = blocker, append(p.blocked[blocker], o.of)
	p.tell(o.of, outcome)
}

// Blocker names the LSP that the router is known to have for a policy's colour and endpoint, if that is another.
func (l *LSP) Blocker(c *lsp.Candidate) string {
	if f := l.failure; f != nil && f.blocker != nil && f.Candidate.Color == c.Color && f.Candidate.Destination == c.Destination {
		return f.blocker.Name
	}
	return ""
}
