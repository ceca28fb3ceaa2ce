package sim

import "time"

// Habits are how real routers differ, within the RFCs and beside them. The zero value has none.
type Habits struct {
	Reroute Reroute
	// Delay comes before each message is acted on.
	Delay time.Duration
	// Terse routers give an LSP's name, association and binding SIDs only when those are new.
	Terse bool
	// Orphans says that the Redelegation Timeout ends in every outage, so that initiated LSPs come back undelegated (RFC 8281 §6).
	Orphans bool
	// Pathd is FRR's: see [PCC.SetHabits].
	Pathd bool
}

// Reroute is how an LSP gets from one path to the next.
type Reroute uint8

const (
	// InPlace keeps the LSP-ID.
	InPlace Reroute = iota
	// NewInstanceFirst is make-before-break as in RFC 8231 §6.2: a report of the new LSP-ID, and then the removal of the old.
	NewInstanceFirst
	// RemovalFirst reports the two in the order of SR OS.
	RemovalFirst
)

// SetHabits takes effect with the next message. Pathd also changes the Open, for good. Such a router:
//   - takes a colour only from the vendor object, and reports none;
//   - sets the C flag on any path that a PCE has filled;
//   - forwards on its old list after an empty ERO, until another LSP changes;
//   - asks by a PCReq for each delegated LSP that has no list, in place of reporting it;
//   - gives the list of a PCInitiate to the LSP that has its colour and endpoint, if there is one.
func (p *PCC) SetHabits(habits Habits) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.habits = habits; habits.Pathd {
		p.Open.AssociationTypes, p.Open.SRPolicy = nil, nil
	}
}

// Habits returns what was last set.
func (p *PCC) Habits() Habits {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.habits
}

// Ignore has the router drop its next operations, as pathd does with one that it cannot read.
func (p *PCC) Ignore(operations int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.toIgnore = operations
}

// Conceal has the router carry out its next updates without a report.
func (p *PCC) Conceal(updates int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.toConceal = updates
}

// DropPaths clears the ERO of every delegated LSP, as pathd does after 30 s without a PCE.
func (p *PCC) DropPaths() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, lsp := range p.lsps {
		if lsp.Delegated {
			lsp.Hops, lsp.isEmptied = nil, false
		}
	}
}
