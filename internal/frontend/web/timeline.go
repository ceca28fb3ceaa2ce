package web

import (
	"context"
	"net/url"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

// timeline is a table of the events, the latest first. A filter looks at each event of a mass change.
func (s *Server) timeline(ctx context.Context, v url.Values) ([]byte, error) {
	parts, err := collect(ctx, s.EventService().ListEvents, &api.ListEventsRequest{Each: v.Get("filter") != ""})
	if err != nil {
		return nil, err
	}
	var events []*api.Event
	for _, part := range parts {
		events = append(events, part.GetEvents()...)
	}
	slices.Reverse(events)
	return firstRows(slices.Values(events), v.Get("filter"), func(e *api.Event) []string {
		return append([]string{e.GetText(), e.GetCause(), e.GetBy(), apijson.Word(e.GetKind())}, e.GetRouters()...)
	}), nil
}
