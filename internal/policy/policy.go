// Package policy defines what an operator asks the PCE to keep installed, and reads it from files.
package policy

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Policy is a candidate path of the SR Policy that its head-end, endpoint and
// colour identify. Its JSON form is how the store keeps it.
type Policy struct {
	// Name is also the symbolic name of its LSP.
	Name        string          `json:"name"`
	Description string          `json:"description,omitempty"`
	Headend     ted.Ref         `json:"headend"`
	Endpoint    ted.Ref         `json:"endpoint"`
	Color       uint32          `json:"color"`
	Preference  uint32          `json:"preference"`
	Metric      pathcomp.Metric `json:"metric"`
	ExcludeAny  Affinity        `json:"exclude-any,omitzero"`
	IncludeAny  Affinity        `json:"include-any,omitzero"`
	IncludeAll  Affinity        `json:"include-all,omitzero"`
	// MaxSIDs is 0 for no limit of the policy's own.
	MaxSIDs    uint8               `json:"max-sids,omitempty"`
	Protection pathcomp.Protection `json:"protection,omitzero"`
	Binding    Binding             `json:"binding-sid,omitzero"`
	FewestSIDs bool                `json:"fewest-sids,omitempty"`
	Disjoint   Disjoint            `json:"disjoint,omitzero"`
	Install    Protocol            `json:"install,omitzero"`
	Route

	Dataplane      pathcomp.Dataplane `json:"dataplane"`
	Packing        Packing            `json:"packing,omitzero"`
	Algorithm      bgpls.Algorithm    `json:"algorithm,omitempty"`
	FilterSIDs     bool               `json:"filter-sids,omitempty"`
	LooseAlgorithm bool               `json:"loose-algorithm,omitempty"`
}

// Disjoint keeps a policy apart from the other of its group. The zero value asks for nothing.
type Disjoint struct {
	Group    string             `json:"group"`
	Kind     pathcomp.Diversity `json:"kind"`
	Strict   bool               `json:"strict,omitempty"`
	Shortest bool               `json:"shortest,omitempty"`
}

// DefaultPreference is that of RFC 9256 §2.7.
const DefaultPreference = 100

// longestName is what FRR keeps of a name, and the name is how an LSP is recognised.
const longestName = 63

// Request returns what to compute, as far as the policy says. Its fault has no index.
func (p *Policy) Request(groups GroupNames) (pathcomp.Request, *Fault) {
	request := pathcomp.Request{
		Headend: p.Headend, Endpoint: p.Endpoint, Metric: p.Metric, FewestSIDs: p.FewestSIDs,
		Depth:      pathcomp.Depth{Requested: bgpls.Optional[uint8]{Value: p.MaxSIDs, Present: p.MaxSIDs > 0}},
		Protection: p.Protection, Dataplane: p.Dataplane, Packed: p.Packing.IsPacked(),
		Algorithm: p.Algorithm, FilterSIDs: p.FilterSIDs, LooseAlgorithm: p.LooseAlgorithm,
	}
	p.addTo(&request)
	var err error
	if request.ExcludeAny, err = p.ExcludeAny.resolve(groups); err != nil {
		return request, &Fault{Key: "exclude-any", Err: err}
	}
	if request.IncludeAny, err = p.IncludeAny.resolve(groups); err != nil {
		return request, &Fault{Key: "include-any", Err: err}
	}
	if request.IncludeAll, err = p.IncludeAll.resolve(groups); err == nil && request.IncludeAll.HasAny(request.ExcludeAny) {
		err = errContradiction
	}
	if err != nil {
		return request, &Fault{Key: "include-all", Err: err}
	}
	return request, nil
}

var errContradiction = errors.New("asks for an admin group that exclude-any forbids")

// Fault is what is wrong with one key of one policy in a list.
type Fault struct {
	Index int
	Key   string
	Err   error
}

func (f *Fault) Error() string { return fmt.Sprintf("policies[%d].%s: %v", f.Index, f.Key, f.Err) }

// Alone restates a fault for a policy that is in no list.
func (f *Fault) Alone() error { return fmt.Errorf("%s: %w", f.Key, f.Err) }

func (f *Fault) Unwrap() error { return f.Err }

// Validate checks what needs no topology. Its error is a [*Fault].
func Validate(policies []Policy) error {
	names := make(map[string]bool, len(policies))
	for i, p := range policies {
		key, err := p.validate()
		if err == nil && names[p.Name] {
			key, err = "name", fmt.Errorf("%q is the name of an earlier policy too", p.Name)
		}
		if err != nil {
			return &Fault{Index: i, Key: key, Err: err}
		}
		names[p.Name] = true
	}
	return nil
}

func (p *Policy) validate() (key string, err error) {
	switch {
	case p.Name == "":
		return "name", errors.New("missing: each policy needs a name")
	case len(p.Name) > longestName:
		return "name", fmt.Errorf("%d characters are too many: routers keep %d", len(p.Name), longestName)
	case !isPrintableASCII(p.Name):
		return "name", fmt.Errorf("%q is not printable ASCII, as PCEP needs", p.Name)
	case p.Headend == ted.Ref{}:
		return "headend", errors.New("missing: name the router where the path starts")
	case p.Endpoint == ted.Ref{}:
		return "endpoint", errors.New("missing: name the router where the path ends")
	case p.Endpoint == p.Headend:
		return "endpoint", fmt.Errorf("%q is the head-end too", p.Endpoint)
	case p.Color == 0:
		return "color", errors.New("missing: each policy needs a colour from 1 to 4294967295")
	case p.Disjoint != Disjoint{} && (p.Disjoint.Group == "" || len(p.Disjoint.Group) > longestName || !isPrintableASCII(p.Disjoint.Group)):
		return "disjoint", fmt.Errorf("needs a group, of up to %d printable ASCII characters, which the other policy names too", longestName)
	case !p.Binding.suits(p.Dataplane):
		return "binding-sid", fmt.Errorf("%s does not suit the data plane %s: mpls takes a label, and srv6 an IPv6 address", p.Binding, p.Dataplane)
	}
	return p.ValidateConstraints()
}

// ValidateConstraints checks the part of a policy that any request has.
func (p *Policy) ValidateConstraints() (key string, err error) {
	switch {
	case p.IncludeAll.Mask.HasAny(p.ExcludeAny.Mask):
		return "include-all", errContradiction
	case p.Dataplane == pathcomp.SRv6 && slices.ContainsFunc(p.Segments, func(s Segment) bool { return s.hop.SID.Present }):
		return "segments", errors.New("has a label, and the data plane is srv6")
	case !p.Algorithm.IsDefined():
		return "algorithm", fmt.Errorf("%d is not defined: use 0, 1, or a Flexible Algorithm from 128 to 255", p.Algorithm)
	case p.Packing.IsPacked() && p.Dataplane != pathcomp.SRv6:
		return "packing", errors.New("only SRv6 SIDs can be packed: set the dataplane to srv6")
	}
	return p.Route.validate()
}

func isPrintableASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}
