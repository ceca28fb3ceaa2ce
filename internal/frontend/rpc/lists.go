package rpc

import (
	"cmp"
	"context"
	"hash/crc32"
	"iter"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/state/cluster"
)

const policyKind, lspKind, sessionKind = "policies", "lsps", "sessions"

func (s *Service) instance() string {
	if s.Cluster == nil {
		return ""
	}
	return s.Cluster.Name()
}

// PublishStatus lets the other instances show what this one serves, until the context is cancelled.
func (s *Service) PublishStatus(ctx context.Context) {
	s.Cluster.Publish(ctx, s.Controller.Changed, s.shards)
}

// shards relies on protobuf's joining the lists of messages that follow each other.
func (s *Service) shards() map[cluster.Shard][]byte {
	const perKind = 64
	shards := map[cluster.Shard][]byte{}
	add := func(kind, key string, list proto.Message) {
		shard := cluster.Shard{Kind: kind, Number: int(crc32.ChecksumIEEE([]byte(key)) % perKind)}
		shards[shard], _ = proto.MarshalOptions{Deterministic: true}.MarshalAppend(shards[shard], list) // its texts are all printable
	}
	for _, p := range s.Controller.Policies() {
		if p.Part != controller.Bystander {
			status := s.convertPolicy(p)
			status.Policy = &api.Policy{Name: p.Name}
			add(policyKind, p.Name, &api.ListPoliciesResponse{Policies: []*api.PolicyStatus{status}})
		}
	}
	for _, lsp := range s.Controller.LSPs() {
		if lsp.Delegated || lsp.Initiates || !lsp.OfPolicy {
			add(lspKind, lsp.Headend+lsp.Name, &api.ListLspsResponse{Lsps: []*api.Lsp{s.convertLSP(lsp)}})
		}
	}
	for _, session := range s.Controller.Sessions() {
		out := s.convertSession(session)
		out.Counters = nil // they change with each keepalive
		add(sessionKind, out.GetPeer(), &api.ListSessionsResponse{Sessions: []*api.Session{out}})
	}
	return shards
}

// ofOthers leaves the list empty where etcd fails, as the status then warns.
func (s *Service) ofOthers(ctx context.Context, kind string, into proto.Message) {
	if s.Cluster == nil {
		return
	}
	shards, err := s.Cluster.Statuses(ctx, kind)
	for i := 0; i < len(shards) && err == nil; i++ {
		err = proto.UnmarshalOptions{Merge: true}.Unmarshal(shards[i], into)
	}
	if err != nil && ctx.Err() == nil {
		s.Log.Warn("cannot read the status of the other instances", "cause", err)
	}
}

// Policies is ListPolicies. Of several instances, the one that holds a policy's LSP knows best, and then its head-end's owner.
func (s *Service) Policies(ctx context.Context) iter.Seq[*api.PolicyStatus] {
	return s.policiesAmong(ctx, s.Controller.Policies())
}

func (s *Service) policiesAmong(ctx context.Context, own []controller.PolicyStatus) iter.Seq[*api.PolicyStatus] {
	others, byName := new(api.ListPoliciesResponse), map[string]*api.PolicyStatus{}
	s.ofOthers(ctx, policyKind, others)
	for _, p := range others.GetPolicies() {
		if known := byName[p.GetPolicy().GetName()]; known == nil || known.GetState() == api.State_STATE_WAITING {
			byName[p.GetPolicy().GetName()] = p
		}
	}
	return func(yield func(*api.PolicyStatus) bool) {
		for _, p := range own {
			status := s.convertPolicy(p)
			if other := byName[p.Name]; other != nil && (p.Part == controller.Bystander || p.Part == controller.Owner && other.GetState() != api.State_STATE_WAITING) {
				other.Policy, status = status.GetPolicy(), other
			}
			if !yield(status) {
				return
			}
		}
	}
}

// LSPs is ListLsps. An LSP that several instances hear of is listed once, by the one that it is delegated to.
func (s *Service) LSPs(ctx context.Context) iter.Seq[*api.Lsp] {
	own := converted(s.Controller.LSPs(), s.convertLSP)
	if s.Cluster == nil {
		return own
	}
	others := new(api.ListLspsResponse)
	s.ofOthers(ctx, lspKind, others)
	all := append(slices.Collect(own), others.GetLsps()...)
	order := func(a, b *api.Lsp) int {
		return cmp.Or(cmp.Compare(a.GetHeadend(), b.GetHeadend()), cmp.Compare(a.GetName(), b.GetName()), cmp.Compare(a.GetPlspId(), b.GetPlspId()))
	}
	rank := map[bool]int{false: 1}
	slices.SortStableFunc(all, func(a, b *api.Lsp) int { return cmp.Or(order(a, b), rank[a.GetDelegated()]-rank[b.GetDelegated()]) })
	return slices.Values(slices.CompactFunc(all, func(a, b *api.Lsp) bool { return order(a, b) == 0 }))
}

// Sessions is ListSessions.
func (s *Service) Sessions(ctx context.Context) iter.Seq[*api.Session] {
	others := new(api.ListSessionsResponse)
	s.ofOthers(ctx, sessionKind, others)
	all := append(slices.Collect(converted(s.Controller.Sessions(), s.convertSession)), others.GetSessions()...)
	slices.SortStableFunc(all, func(a, b *api.Session) int {
		return cmp.Or(cmp.Compare(a.GetRouter(), b.GetRouter()), cmp.Compare(a.GetInstance(), b.GetInstance()))
	})
	return slices.Values(all)
}

func converted[In, Out any](items []In, convert func(In) Out) iter.Seq[Out] {
	return func(yield func(Out) bool) {
		for _, item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}
