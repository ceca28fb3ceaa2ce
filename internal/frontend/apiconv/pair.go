package apiconv

import (
	"cmp"
	"errors"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

var diversities = []api.Diversity{
	0:                    api.Diversity_DIVERSITY_NONE,
	pathcomp.LinkDiverse: api.Diversity_DIVERSITY_LINK,
	pathcomp.LinkDiverse | pathcomp.NodeDiverse:                        api.Diversity_DIVERSITY_NODE,
	pathcomp.LinkDiverse | pathcomp.SRLGDiverse:                        api.Diversity_DIVERSITY_SRLG,
	pathcomp.LinkDiverse | pathcomp.NodeDiverse | pathcomp.SRLGDiverse: api.Diversity_DIVERSITY_NODE_SRLG,
}

// Disjoint converts a policy's group, and none to nil.
func Disjoint(d policy.Disjoint) *api.Disjoint {
	if d == (policy.Disjoint{}) {
		return nil
	}
	return &api.Disjoint{Group: d.Group, Kind: diversities[d.Kind], Strict: d.Strict, Shortest: d.Shortest}
}

func parseDisjoint(into *policy.Disjoint, in *api.Disjoint) *policy.Fault {
	if in == nil {
		return nil
	}
	kind, _ := parseEnum[pathcomp.Diversity](diversities, cmp.Or(in.GetKind(), api.Diversity_DIVERSITY_LINK))
	if kind == 0 {
		return &policy.Fault{Key: "disjoint", Err: errors.New("its kind must be link, node, srlg or both of those")}
	}
	*into = policy.Disjoint{Group: in.GetGroup(), Kind: kind, Strict: in.GetStrict(), Shortest: in.GetShortest()}
	return nil
}

// Separation converts how far two paths are apart.
func Separation(asked, met pathcomp.Diversity, shared []string, partner string) *api.Separation {
	return &api.Separation{Asked: diversities[asked], Met: diversities[met], Shared: each(shared, printable.Text), Partner: partner}
}

// ParsePair returns what to compute for a pair.
func ParsePair(in *api.ComputePairRequest, snapshot *ted.Snapshot, complete policy.Completer) (pair pathcomp.PairRequest, err error) {
	var d policy.Disjoint
	if fault := parseDisjoint(&d, cmp.Or(in.GetDisjoint(), new(api.Disjoint))); fault != nil {
		return pair, fault.Alone()
	}
	pair.Diversity, pair.Strict, pair.Members[0].Shortest = d.Kind, d.Strict, d.Shortest
	for i, member := range []*api.ComputePathRequest{in.GetFirst(), in.GetSecond()} {
		if pair.Members[i].Request, err = ParseRequest(member, snapshot, complete); err != nil {
			break
		}
	}
	return pair, err
}

// PairAnswer converts the result of a computation, as Answer does.
func PairAnswer(pair *pathcomp.Pair, asked pathcomp.Diversity) (*api.ComputePairResponse, error) {
	first, firstErr := Answer(pair.Paths[0], pair.Errors[0])
	second, secondErr := Answer(pair.Paths[1], pair.Errors[1])
	return &api.ComputePairResponse{First: first, Second: second, Separation: Separation(asked, pair.Met, pair.Shared, "")}, cmp.Or(firstErr, secondErr)
}
