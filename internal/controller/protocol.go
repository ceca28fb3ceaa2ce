package controller

import (
	"log/slog"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
)

// A protocol is how an agent reaches its router. Only the agent's goroutine calls it.
type protocol interface {
	// identify finds the router in the view's topology, and describes it there.
	identify()
	// share returns what is asked of the router by this protocol, once it has matched that with what the router holds.
	share() intent.Share
	// drop is for removals that have been carried out.
	drop([]store.Removal) error

	// named makes an absent LSP if need be. find returns nil instead.
	named(name string) heldLSP
	find(name string) heldLSP
	forget(heldLSP)

	nameOf(lsp.Operation) string
	// send returns what the log is to identify the operation by.
	send(heldLSP, lsp.Operation) slog.Attr
	// room is how many more operations may be sent now.
	room() int
	isIdle() bool
	// attend does what is due for some LSPs that have been woken, and for any others that it has news of.
	attend(woken []*entry)
}

// A heldLSP is one that a router has, or a name under which it is to have one. Its methods are as those of a [headend.LSP].
type heldLSP interface {
	Number() uint32
	Phase() lsp.Phase
	Record() *lsp.Record
	Due() time.Time
	Backoff(lsp.Operation) (reason string, until time.Time)
	ForgetFailure()
	MayAppear() bool
	IsWithdrawing() bool
	Blocker(*lsp.Candidate) string
}
