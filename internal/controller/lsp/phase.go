package lsp

// Phase is where an LSP is in its life.
type Phase uint8

const (
	// Absent means that the router has no LSP of the name.
	Absent Phase = iota
	// Initiating awaits the outcome of an installation.
	Initiating
	// Reported means that the router has the LSP, and owes no answer.
	Reported
	// Updating awaits that of an update, or of a request for the delegation.
	Updating
	// Rerouting means that the last instance has been removed, and that another may follow (RFC 8231 §6.2).
	Rerouting
	// Removing awaits that of a removal.
	Removing
)

func (p Phase) String() string {
	return [...]string{"absent", "initiating", "reported", "updating", "rerouting", "removing"}[p]
}

// IsStable reports whether the LSP can be sent an operation.
func (p Phase) IsStable() bool { return p == Absent || p == Reported }
