// Package headend speaks PCEP to one router on the controller's behalf. It
// checks what the router sends and restates it in the terms of pathcomp, and it
// words each order so that this kind of router can take it.
package headend

import (
	"fmt"
	"slices"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Profile is what a router's Open says that it can do.
type Profile struct {
	Dialect Dialect
	// Stateful routers report their LSPs; Updates and Initiates say which orders they take.
	Stateful, Updates, Initiates bool
	SR                           bool
	// MSD is absent when the Open has no usable one.
	MSD bgpls.Optional[uint8]
	// SRPolicy says that the router reads the SR Policy association.
	SRPolicy bool
	// Tolerated lists the faults in the Open that a strict PCE would have refused.
	Tolerated []error
}

// Open returns the PCE's own Open.
func Open() pcep.Open {
	return pcep.Open{
		Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second,
		Stateful: &pcep.StatefulCapability{Update: true, Initiate: true},
		// A PCE has no MSD of its own (RFC 8664 §5.1).
		SetupTypes:       &pcep.SetupTypeCapability{Types: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{NoLimit: true}},
		AssociationTypes: []pcep.AssociationType{pcep.SRPolicyAssociation},
		SRPolicy:         &pcep.SRPolicyCapability{Stateless: true},
	}
}

// ProfileOf reads a router's Open.
func ProfileOf(open *pcep.Open) Profile {
	p := Profile{Dialect: guessDialect(open), SRPolicy: slices.Contains(open.AssociationTypes, pcep.SRPolicyAssociation)}
	if c := open.Stateful; c != nil {
		p.Stateful, p.Updates, p.Initiates = true, c.Update, c.Initiate
	}
	capability := open.DraftSR
	p.SR = capability != nil
	if types := open.SetupTypes; types != nil {
		p.SR = slices.Contains(types.Types, pcep.SetupSR)
		switch {
		case !p.SR:
			p.tolerate("it does not list Segment Routing", pcep.ErrMismatchedSetupType)
		case types.SR == nil:
			p.tolerate("it lists Segment Routing without the capability that goes with it", pcep.ErrMissingSRCapability)
		default:
			capability = types.SR
		}
	}
	switch {
	case !p.SR || capability == nil || capability.NoLimit:
	case capability.MSD == 0:
		p.tolerate("its MSD is 0, which is taken as unknown", pcep.ErrZeroMSD)
	default:
		p.MSD = bgpls.Some(capability.MSD)
	}
	return p
}

func (p *Profile) tolerate(fault string, code pcep.ErrorCode) {
	p.Tolerated = append(p.Tolerated, fmt.Errorf("%s: %w", fault, code))
}

// AcceptStrictly refuses an Open that has any fault, with the RFC's PCErr.
func AcceptStrictly(open *pcep.Open) error {
	if faults := ProfileOf(open).Tolerated; len(faults) > 0 {
		return faults[0]
	}
	return nil
}
