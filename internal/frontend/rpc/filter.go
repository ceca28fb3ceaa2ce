package rpc

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/crossing"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func notFound(cause error) error {
	if cause == nil {
		return nil
	}
	return status.Error(codes.NotFound, printable.Text(cause.Error()))
}

// A routerFilter takes a router by any of its names, and one that the topology lacks as it is spelt.
type routerFilter struct {
	snapshot *ted.Snapshot
	name     string
	router   *ted.Router
	// unknown is nil once the topology or an item has had the name.
	unknown error
	judged  map[string]bool
}

func newRouterFilter(snapshot *ted.Snapshot, name string) *routerFilter {
	f := &routerFilter{snapshot: snapshot, name: name, judged: map[string]bool{}}
	if name != "" {
		f.router, f.unknown = snapshot.Resolve(ted.ParseRef(name))
	}
	return f
}

func (f *routerFilter) keeps(name string) bool {
	if f.name == "" {
		return true
	}
	isKept, isJudged := f.judged[name]
	if !isJudged {
		isKept = strings.EqualFold(name, f.name) || f.router != nil && (name == f.router.Name || f.snapshot.Find(ted.ParseRef(name)) == f.router)
		f.judged[name] = isKept
	}
	if isKept {
		f.unknown = nil
	}
	return isKept
}

// A filter is an [api.ListFilter] at work on one list.
type filter struct {
	*api.ListFilter
	headend, endpoint *routerFilter
	// isListed says of each name that was asked for whether an item has it. others are the names of the rest.
	isListed map[string]bool
	others   []string
}

func newFilter(snapshot *ted.Snapshot, in *api.ListFilter) *filter {
	f := &filter{ListFilter: in, headend: newRouterFilter(snapshot, in.GetHeadend()), endpoint: newRouterFilter(snapshot, in.GetEndpoint())}
	f.isListed = make(map[string]bool, len(in.GetNames()))
	for _, name := range in.GetNames() {
		f.isListed[name] = false
	}
	return f
}

// keepsIdentity must see every item, to learn which names exist.
func (f *filter) keepsIdentity(name, headend, endpoint string) bool {
	_, isNamed := f.isListed[name]
	if isNamed {
		f.isListed[name] = true
	} else if len(f.isListed) > 0 {
		f.others = append(f.others, name)
	}
	isFrom, isTo := f.headend.keeps(headend), f.endpoint.keeps(endpoint)
	return (isNamed || len(f.isListed) == 0) && isFrom && isTo
}

func (f *filter) hasColor() bool { return f.ListFilter != nil && f.Color != nil }

func (f *filter) keepsState(state api.State) bool {
	return len(f.GetStates()) == 0 || state != api.State_STATE_UNSPECIFIED && slices.Contains(f.GetStates(), state)
}

// unknown tells a slip in a name from a list that is just empty.
func (f *filter) unknown(kind string) error {
	for _, name := range f.GetNames() {
		if !f.isListed[name] {
			return notFound(fmt.Errorf("unknown %s %q%s", kind, name, suggest.Hint(name, f.others)))
		}
	}
	return notFound(cmp.Or(f.headend.unknown, f.endpoint.unknown))
}

// keepCrossing returns the items that have a list across an element, and how many of the others might.
func keepCrossing[Item any](ctx context.Context, s *Service, name string, items []Item, listsOf func(Item) []crossing.List) (kept []Item, untraced uint32, err error) {
	if name == "" {
		return items, 0, nil
	}
	snapshot := s.Topology.Get()
	if err := s.mayCompute(snapshot, nil); err != nil {
		return nil, 0, err
	}
	element, err := crossing.Find(s.Controller.Planner(), snapshot, name)
	if err != nil {
		return nil, 0, notFound(err)
	}
	judge := func(item Item) {
		verdict := crossing.Clear
		for _, list := range listsOf(item) {
			verdict = max(verdict, element.Judge(list))
		}
		switch verdict {
		case crossing.Crosses:
			kept = append(kept, item)
		case crossing.Untraced:
			untraced++
		case crossing.Clear:
		}
	}
	for part := range slices.Chunk(items, itemsPerPart) {
		err := s.query(ctx, func() {
			for _, item := range part {
				judge(item)
			}
		})
		if err != nil {
			return nil, 0, err
		}
	}
	return kept, untraced, nil
}
