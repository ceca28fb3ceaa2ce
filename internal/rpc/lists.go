package rpc

import (
	"context"
	"iter"

	"github.com/gobgp-pce/gobgp-pce/api"
)

func converted[In, Out any](items []In, convert func(In) Out) iter.Seq[Out] {
	return func(yield func(Out) bool) {
		for _, item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}

// Policies is ListPolicies.
func (s *Service) Policies(context.Context) iter.Seq[*api.PolicyStatus] {
	return converted(s.Controller.Policies(), convertPolicy)
}

// LSPs is ListLsps.
func (s *Service) LSPs(context.Context) iter.Seq[*api.Lsp] {
	return converted(s.Controller.LSPs(), convertLSP)
}

// Sessions is ListSessions.
func (s *Service) Sessions(context.Context) iter.Seq[*api.Session] {
	return converted(s.Controller.Sessions(), convertSession)
}
