// Package policy defines what an operator asks the PCE to keep installed, and reads it from files.
package policy

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Policy is an SR Policy with one candidate path. Its JSON form is how the store keeps it.
type Policy struct {
	// Name is also the symbolic name of its LSP.
	Name       string            `json:"name"`
	Headend    ted.Ref           `json:"headend"`
	Endpoint   ted.Ref           `json:"endpoint"`
	Color      uint32            `json:"color"`
	Preference uint32            `json:"preference"`
	Metric     pathcomp.Metric   `json:"metric"`
	ExcludeAny bgpls.AdminGroups `json:"exclude-any,omitempty"`
	IncludeAny bgpls.AdminGroups `json:"include-any,omitempty"`
	IncludeAll bgpls.AdminGroups `json:"include-all,omitempty"`
	// MaxSIDs is 0 for no limit of the policy's own.
	MaxSIDs    uint8               `json:"max-sids,omitempty"`
	Protection pathcomp.Protection `json:"protection,omitzero"`
	Binding    Binding             `json:"binding-sid,omitzero"`
	FewestSIDs bool                `json:"fewest-sids,omitempty"`
	Route

	Dataplane      pathcomp.Dataplane `json:"dataplane"`
	Packing        Packing            `json:"packing,omitzero"`
	Algorithm      bgpls.Algorithm    `json:"algorithm,omitempty"`
	FilterSIDs     bool               `json:"filter-sids,omitempty"`
	LooseAlgorithm bool               `json:"loose-algorithm,omitempty"`
}

// DefaultPreference is that of RFC 9256 §2.7.
const DefaultPreference = 100

// longestName is what FRR keeps of a name, and the name is how an LSP is recognised.
const longestName = 63

// Request returns what to compute, as far as the policy says.
func (p *Policy) Request() pathcomp.Request {
	request := pathcomp.Request{
		Headend: p.Headend, Endpoint: p.Endpoint, Metric: p.Metric, FewestSIDs: p.FewestSIDs,
		ExcludeAny: p.ExcludeAny, IncludeAny: p.IncludeAny, IncludeAll: p.IncludeAll,
		Depth:      pathcomp.Depth{Requested: bgpls.Optional[uint8]{Value: p.MaxSIDs, Present: p.MaxSIDs > 0}},
		Protection: p.Protection, Dataplane: p.Dataplane, Packed: p.Packing.IsPacked(),
		Algorithm: p.Algorithm, FilterSIDs: p.FilterSIDs, LooseAlgorithm: p.LooseAlgorithm,
	}
	p.addTo(&request)
	return request
}

// Fault is what is wrong with one key of one policy in a list.
type Fault struct {
	Index int
	Key   string
	Err   error
}

func (f *Fault) Error() string { return fmt.Sprintf("policies[%d].%s: %v", f.Index, f.Key, f.Err) }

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
	case strings.ContainsFunc(p.Name, func(r rune) bool { return r < ' ' || r > '~' }):
		return "name", fmt.Errorf("%q is not printable ASCII, as PCEP needs", p.Name)
	case p.Headend == ted.Ref{}:
		return "headend", errors.New("missing: name the router where the path starts")
	case p.Endpoint == ted.Ref{}:
		return "endpoint", errors.New("missing: name the router where the path ends")
	case p.Endpoint == p.Headend:
		return "endpoint", fmt.Errorf("%q is the head-end too", p.Endpoint)
	case p.Color == 0:
		return "color", errors.New("missing: each policy needs a colour from 1 to 4294967295")
	case !p.Binding.suits(p.Dataplane):
		return "binding-sid", fmt.Errorf("%s does not suit the data plane %s: mpls takes a label, and srv6 an IPv6 address", p.Binding, p.Dataplane)
	}
	return p.ValidateConstraints()
}

// ValidateConstraints checks the part of a policy that any request has.
func (p *Policy) ValidateConstraints() (key string, err error) {
	switch {
	case p.IncludeAll.HasAny(p.ExcludeAny):
		return "include-all", errors.New("asks for an admin group that exclude-any forbids")
	case !p.Algorithm.IsDefined():
		return "algorithm", fmt.Errorf("%d is not defined: use 0, 1, or a Flexible Algorithm from 128 to 255", p.Algorithm)
	case p.Packing.IsPacked() && p.Dataplane != pathcomp.SRv6:
		return "packing", errors.New("only SRv6 SIDs can be packed: set the dataplane to srv6")
	}
	return p.Route.validate()
}

// ParseGroups reads a mask of admin groups, of any width: 5, 0x5 or 0b101.
func ParseGroups(text string) (bgpls.AdminGroups, error) {
	const widest = 2048 // no IGP has room for more
	base := 10
	if prefix := strings.ToLower(text); strings.HasPrefix(prefix, "0x") || strings.HasPrefix(prefix, "0b") {
		base = 0
	}
	mask, ok := new(big.Int).SetString(text[:min(len(text), 2*widest)], base)
	if !ok || mask.Sign() < 0 || mask.BitLen() > widest {
		return nil, fmt.Errorf("%q is not a bit mask such as 0x5", text)
	}
	var groups bgpls.AdminGroups
	for word := new(big.Int); mask.Sign() > 0; {
		mask.DivMod(mask, big.NewInt(1<<32), word)
		groups = append(groups, uint32(word.Uint64()))
	}
	return groups, nil
}

// FormatGroups is the inverse of ParseGroups.
func FormatGroups(groups bgpls.AdminGroups) string {
	mask := new(big.Int)
	for _, word := range slices.Backward(groups) {
		mask.Lsh(mask, 32).Add(mask, big.NewInt(int64(word)))
	}
	return fmt.Sprintf("%#x", mask)
}
