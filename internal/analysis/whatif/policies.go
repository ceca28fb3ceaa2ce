package whatif

import (
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// SubjectOf takes a policy with its completed request.
func SubjectOf(p *policy.Policy, request pathcomp.Request) Subject {
	return Subject{
		Name: p.Name, Headend: p.Headend.String(), Member: pathcomp.Member{Request: request, Shortest: p.Disjoint.Shortest},
		Group: p.Disjoint.Group, Diversity: p.Disjoint.Kind, Strict: p.Disjoint.Strict,
	}
}
