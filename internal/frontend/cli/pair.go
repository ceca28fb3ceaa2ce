package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

type pairOptions struct {
	policy.Disjoint
	second []string
}

func pairFlags(flags *pflag.FlagSet) *pairOptions {
	o := new(pairOptions)
	flags.TextVar(&o.Kind, "disjoint", o.Kind, "compute two disjoint paths of this `KIND`: link, node, srlg or node+srlg")
	flags.Lookup("disjoint").DefValue = "" // for the help, which would name a kind that the flag does not take
	flags.StringSliceVar(&o.second, "second", nil, "with --disjoint, the `FROM,TO` of the second path, if they differ from those of the first")
	flags.BoolVar(&o.Strict, "strict", false, "with --disjoint, return one path rather than two that are not disjoint")
	flags.BoolVar(&o.Shortest, "shortest", false, "with --disjoint, keep the first path as short as it would be alone")
	return o
}

func (o *pairOptions) isAsked() bool { return o.Disjoint != policy.Disjoint{} || o.second != nil }

func (a *app) showPair(ctx context.Context, first *api.ComputePathRequest, o *pairOptions, from *source) error {
	in := &api.ComputePairRequest{First: first, Second: first, Disjoint: apiconv.Disjoint(o.Disjoint)}
	switch {
	case o.Kind == 0:
		return errors.New("--second, --strict and --shortest are for a pair of paths: add --disjoint link, node or srlg")
	case first.GetExplain():
		return errors.New("--explain is for one path: leave --disjoint out")
	case len(o.second) == 2:
		in.Second = &api.ComputePathRequest{Headend: o.second[0], Endpoint: o.second[1], Constraints: first.GetConstraints()}
	case o.second != nil:
		return errors.New("--second takes two routers, such as madrid,vienna")
	}
	answer, err := a.computePair(ctx, in, from)
	if err != nil {
		return err
	}
	var errs []error
	for i, half := range []*api.ComputePathResponse{answer.GetFirst(), answer.GetSecond()} {
		switch ordinal := []string{"first", "second"}[i]; {
		case half.GetNoPath() != nil:
			errs = append(errs, fmt.Errorf("no %s path: %s", ordinal, half.GetNoPath().GetReason()))
		case !a.json:
			errs = append(errs, a.writePath(half), a.printf("\n"))
		}
	}
	if s := answer.GetSeparation(); a.json {
		errs = append(errs, a.writeJSON(answer))
	} else if errors.Join(errs...) == nil {
		errs = append(errs, a.printf("Disjoint: %s\n%s", separationText(s), when(len(s.GetShared()) > 0, "Shared:   "+printable.Text(list(s.GetShared()...))+"\n")))
	}
	return errors.Join(errs...)
}

func (a *app) computePair(ctx context.Context, in *api.ComputePairRequest, from *source) (answer *api.ComputePairResponse, err error) {
	if *from.capture == "" {
		err = a.query(ctx, func(c client) (err error) {
			answer, err = c.ComputePair(ctx, in)
			return err
		})
		return answer, err
	}
	snapshot, complete, err := a.offline(from)
	if err != nil {
		return nil, err
	}
	request, err := apiconv.ParsePair(in, snapshot, complete)
	if err != nil {
		return nil, err
	}
	return apiconv.PairAnswer(new(pathcomp.Planner).ComputePair(snapshot, request), request.Diversity)
}

func separationText(s *api.Separation) string {
	return diversityText(s.GetMet()) + when(s.GetMet() != s.GetAsked(), ", not "+diversityText(s.GetAsked()))
}

func diversityText(d api.Diversity) string { return strings.ReplaceAll(word(d), "-", "+") }
