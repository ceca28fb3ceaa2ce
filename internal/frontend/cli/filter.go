package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
)

// filterOptions are the flags that narrow a list of policies or LSPs.
type filterOptions struct {
	flags                       *pflag.FlagSet
	headend, endpoint, crossing string
	color                       uint32
	states                      []string
}

func filterFlags(flags *pflag.FlagSet) *filterOptions {
	o := &filterOptions{flags: flags}
	flags.StringVar(&o.headend, "headend", "", "only those that start at this `ROUTER`")
	flags.StringVar(&o.endpoint, "endpoint", "", "only those that end at this `ROUTER`")
	flags.Uint32Var(&o.color, "color", 0, "only those of colour `N`")
	flags.StringSliceVar(&o.states, "state", nil, "only those in one of these `STATES`, such as no-path,failed")
	flags.StringVar(&o.crossing, "crossing", "", "only those that cross this `ELEMENT` on any ECMP branch: a router, a link such as madrid--paris, or an interface's address")
	return o
}

// filter is nil if it would keep everything.
func (o *filterOptions) filter(names []string) (filter *api.ListFilter, err error) {
	for _, name := range []string{"headend", "endpoint", "crossing"} {
		if flag := o.flags.Lookup(name); flag.Changed && flag.Value.String() == "" {
			return nil, fmt.Errorf("--%s is empty: give it a name, or leave it out", name)
		}
	}
	given := &api.ListFilter{Names: names, Headend: o.headend, Endpoint: o.endpoint, Crossing: o.crossing}
	if o.flags.Changed("color") {
		given.Color = &o.color
	}
	known := statesByWord()
	for _, text := range o.states {
		state, ok := known[strings.ToLower(text)]
		if !ok {
			return nil, fmt.Errorf("unknown state %q: use %s", text, list(slices.Sorted(maps.Keys(known))...))
		}
		given.States = append(given.States, state)
	}
	if proto.Size(given) > 0 {
		filter = given
	}
	return filter, nil
}

func statesByWord() map[string]api.State {
	states := map[string]api.State{}
	for number := range api.State_name {
		if state := api.State(number); state != api.State_STATE_UNSPECIFIED {
			states[word(state)] = state
		}
	}
	return states
}

func (a *app) showPolicies(ctx context.Context, filter *api.ListFilter) error {
	ifEmpty := "no policies; add some with 'gobgp-pce policy apply -f FILE'"
	if filter != nil {
		ifEmpty = "no policy matches"
	}
	return showList(ctx, a, func(c client, ctx context.Context) ([]*api.PolicyStatus, error) {
		stream, err := c.ListPolicies(ctx, &api.ListPoliciesRequest{Filter: filter})
		policies, err := gather(stream, err, func(part *api.ListPoliciesResponse) []*api.PolicyStatus {
			a.warnOfUntraced(part.GetUntraced())
			return part.GetPolicies()
		})
		warnIfUnfiltered(a, filter, policies, func(p *api.PolicyStatus) api.Protocol { return p.GetPolicy().GetInstall() })
		return policies, err
	}, policyColumns, ifEmpty)
}

func (a *app) showLSPs(ctx context.Context, filter *api.ListFilter) error {
	ifEmpty := "no router reports an LSP"
	if filter != nil {
		ifEmpty = "no LSP matches"
	}
	return showList(ctx, a, func(c client, ctx context.Context) ([]*api.Lsp, error) {
		stream, err := c.ListLsps(ctx, &api.ListLspsRequest{Filter: filter})
		lsps, err := gather(stream, err, func(part *api.ListLspsResponse) []*api.Lsp {
			a.warnOfUntraced(part.GetUntraced())
			return part.GetLsps()
		})
		warnIfUnfiltered(a, filter, lsps, (*api.Lsp).GetProtocol)
		return lsps, err
	}, lspColumns, ifEmpty)
}

func (a *app) warnOfUntraced(count uint32) {
	if count > 0 {
		a.note(fmt.Sprintf("warning: %d more may cross it, because their segment lists cannot be resolved in the topology; 'lsp' shows them as broken, or with a loose route", count))
	}
}

// warnIfUnfiltered knows a PCE that has no filters by its giving no protocol either.
func warnIfUnfiltered[Row any](a *app, filter *api.ListFilter, rows []Row, protocol func(Row) api.Protocol) {
	if filter != nil && len(rows) > 0 && !slices.ContainsFunc(rows, func(row Row) bool { return protocol(row) != api.Protocol_PROTOCOL_UNSPECIFIED }) {
		a.note("warning: these rows come from an older PCE, which ignores names and filters: upgrade it")
	}
}
