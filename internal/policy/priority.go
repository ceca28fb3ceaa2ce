package policy

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
)

// LowestPriority is that of a path which gives none. 0 is the highest (RFC 3209 §4.7.1).
const LowestPriority = 7

// Priorities say who gives way when bandwidth is short. Either may be nil.
type Priorities struct {
	Setup *uint8 `json:"setup-priority,omitempty"`
	Hold  *uint8 `json:"hold-priority,omitempty"`
}

// InForce never has a higher setup than holding priority, with which two paths would preempt each other for ever.
func (p Priorities) InForce() (setup, hold uint8) {
	setup = min(*cmp.Or(p.Setup, new(uint8(LowestPriority))), LowestPriority)
	hold = min(*cmp.Or(p.Hold, &setup), LowestPriority)
	return max(setup, hold), hold
}

// priorityFault returns the key that is wrong, or is empty.
func (p Priorities) priorityFault() (key string, err error) {
	setup, _ := p.InForce()
	switch {
	case p.Setup != nil && *p.Setup > LowestPriority:
		return "setup-priority", errPriority
	case p.Hold != nil && *p.Hold > LowestPriority:
		return "hold-priority", errPriority
	case p.Setup != nil && *p.Setup != setup:
		return "hold-priority", fmt.Errorf("%d is lower than the setup priority, so two such paths would preempt each other: make it %d or less", *p.Hold, *p.Setup)
	}
	return "", nil
}

var errPriority = errors.New("a priority is from 0, the highest, to 7")

func priorityInto(into **uint8) yamlfile.Decoder {
	return func(v yamlfile.Value) error {
		*into = new(uint8)
		return yamlfile.Number(*into, 0)(v)
	}
}
