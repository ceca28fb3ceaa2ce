package policy

import (
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A Completer gives a policy all that its computation needs.
type Completer func(*ted.Snapshot, *Policy) (pathcomp.Request, error)

// Complete is the Completer for where no session is known.
func (g GroupNames) Complete(_ *ted.Snapshot, p *Policy) (pathcomp.Request, error) {
	request, fault := p.Request(g)
	if fault != nil {
		return request, fault.Alone()
	}
	return request, nil
}
