// Package policy defines what an operator asks the PCE to keep installed, and reads it from files.
package policy

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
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

// longestDescription is in characters.
const longestDescription = 255

// AsksTheSameAs reports whether two versions differ in nothing that a router is sent or a path depends on. Either may be nil.
func (p *Policy) AsksTheSameAs(other *Policy) bool {
	if p == other || p == nil || other == nil {
		return p == other
	}
	redescribed := *p
	redescribed.Description = other.Description
	return reflect.DeepEqual(&redescribed, other)
}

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

// Faults are those of one policy. They have no index.
type Faults []*Fault

func (f *Faults) addIf(isWrong bool, key, format string, values ...any) {
	if isWrong {
		f.add(key, fmt.Errorf(format, values...))
	}
}

// add keeps the first fault of each key, since a second may follow from it.
func (f *Faults) add(key string, err error) {
	if err != nil && !slices.ContainsFunc(*f, func(earlier *Fault) bool { return earlier.Key == key }) {
		*f = append(*f, &Fault{Key: key, Err: err})
	}
}

// AddTo gives them the index of their policy.
func (f Faults) AddTo(errs *errlist.List, index int) {
	for _, fault := range f {
		errs.Add(&Fault{Index: index, Key: fault.Key, Err: fault.Err})
	}
}

// Validate checks what needs no topology. Its error is an [errlist] of [*Fault].
// Stored policies must pass it too, so a new rule belongs in [Inventory.Check].
func Validate(policies []Policy) error {
	var errs errlist.List
	names := make(map[string]bool, len(policies))
	for i := 0; i < len(policies) && !errs.IsFull(); i++ {
		policies[i].faults(names).AddTo(&errs, i)
	}
	return errs.Err()
}

func (p *Policy) missing() (f Faults) {
	f.addIf(p.Name == "", "name", "missing: each policy needs a name")
	f.addIf(p.Headend == ted.Ref{}, "headend", "missing: name the router where the path starts")
	f.addIf(p.Endpoint == ted.Ref{}, "endpoint", "missing: name the router where the path ends")
	f.addIf(p.Color == 0, "color", "missing: each policy needs a colour from 1 to 4294967295")
	return f
}

// faults adds the policy's name to those that are taken.
func (p *Policy) faults(taken map[string]bool) Faults {
	f, group := p.missing(), p.Disjoint.Group
	f.addIf(len(p.Name) > longestName, "name", "%d characters are too many: routers keep %d", len(p.Name), longestName)
	f.addIf(!isPrintableASCII(p.Name), "name", "%q is not printable ASCII, as PCEP needs", p.Name)
	f.addIf(taken[p.Name], "name", "%q is the name of an earlier policy too", p.Name)
	taken[p.Name] = true
	length := utf8.RuneCountInString(p.Description)
	f.addIf(length > longestDescription, "description", "%d characters are too many: shorten it to %d", length, longestDescription)
	f.addIf(!utf8.ValidString(p.Description), "description", "is not UTF-8")
	f.addIf(p.Endpoint == p.Headend, "endpoint", "%q is the head-end too", p.Endpoint)
	f.addIf(p.Disjoint != Disjoint{} && (group == "" || len(group) > longestName || !isPrintableASCII(group)),
		"disjoint", "needs a group, of up to %d printable ASCII characters, which the other policy names too", longestName)
	f.addIf(!p.Binding.suits(p.Dataplane),
		"binding-sid", "%s does not suit the data plane %s: mpls takes a label, and srv6 an IPv6 address", p.Binding, p.Dataplane)
	return append(f, p.ConstraintFaults()...)
}

// ConstraintFaults checks the part of a policy that any request has.
func (p *Policy) ConstraintFaults() (f Faults) {
	f.addIf(p.IncludeAll.Mask.HasAny(p.ExcludeAny.Mask), "include-all", "%w", errContradiction)
	f.addIf(p.Dataplane == pathcomp.SRv6 && slices.ContainsFunc(p.Segments, func(s Segment) bool { return s.hop.SID.Present }),
		"segments", "has a label, and the data plane is srv6")
	f.addIf(!p.Algorithm.IsDefined(), "algorithm", "%d is not defined: use 0, 1, or a Flexible Algorithm from 128 to 255", p.Algorithm)
	f.addIf(p.Packing.IsPacked() && p.Dataplane != pathcomp.SRv6, "packing", "only SRv6 SIDs can be packed: set the dataplane to srv6")
	f.addIf(len(p.Bounds) > pathcomp.MostBounds, "bounds", "%d are too many: at most %d metrics can be bounded", len(p.Bounds), pathcomp.MostBounds)
	f.addIf(len(p.Segments) > mostSegments, "segments", "%d are too many: no router takes more than %d", len(p.Segments), mostSegments)
	f.addIf(len(p.Via) > pathcomp.MostWaypoints, "via", "%d waypoints are too many: use at most %d", len(p.Via), pathcomp.MostWaypoints)
	f.addIf(len(p.Via) <= pathcomp.MostWaypoints && slices.ContainsFunc(p.Via, func(ref ted.Ref) bool { return slices.Contains(p.AvoidRouters, ref) }),
		"via", "has a router that avoid-routers forbids")
	key, err := p.priorityFault()
	f.addIf(err != nil, key, "%w", err)
	return f
}

func isPrintableASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}
