package rpc

import (
	"context"
	"errors"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// eventService implements [api.EventServiceServer].
type eventService struct {
	api.UnimplementedEventServiceServer
	service *Service
}

// EventService returns the service that shares this one's controller.
func (s *Service) EventService() api.EventServiceServer { return eventService{service: s} }

var eventKinds = map[events.Kind]api.EventKind{
	events.Topology: api.EventKind_EVENT_KIND_TOPOLOGY, events.Feed: api.EventKind_EVENT_KIND_FEED, events.Session: api.EventKind_EVENT_KIND_SESSION,
	events.Policy: api.EventKind_EVENT_KIND_POLICY, events.Drain: api.EventKind_EVENT_KIND_DRAIN, events.Move: api.EventKind_EVENT_KIND_MOVE,
}

func (e eventService) ListEvents(in *api.ListEventsRequest, stream grpc.ServerStreamingServer[api.ListEventsResponse]) error {
	filter, err := e.service.parseFilter(in)
	if err != nil {
		return status.Error(codes.InvalidArgument, printable.Text(err.Error()))
	}
	send := func(found []events.Event) error {
		if !in.GetEach() {
			found = events.Summed(found)
		}
		return sendParts(found, convertEvent, func(part []*api.Event, _ bool) error { return stream.Send(&api.ListEventsResponse{Events: part}) })
	}
	ctx, log := stream.Context(), e.service.Controller.Events()
	if in.GetFollow() {
		err = log.Follow(ctx, filter, send)
	} else {
		found, unread := log.Read(ctx, filter)
		err = errors.Join(send(found), unread)
	}
	switch {
	case err == nil || ctx.Err() != nil:
		return status.FromContextError(ctx.Err()).Err()
	case errors.Is(err, events.ErrBehind):
		return status.Error(codes.Aborted, err.Error())
	}
	return status.Error(codes.FailedPrecondition, printable.Text(err.Error()))
}

// parseFilter takes routers that the topology lacks too, since that may be the very event.
func (s *Service) parseFilter(in *api.ListEventsRequest) (filter events.Filter, err error) {
	filter.Name = in.GetName()
	if filter.Since, err = apiconv.ParseTime(in.GetSince()); err != nil {
		return filter, err
	}
	for _, kind := range events.Kinds {
		if slices.Contains(in.GetKinds(), eventKinds[kind]) {
			filter.Kinds = append(filter.Kinds, kind)
		}
	}
	if len(filter.Kinds) == 0 && len(in.GetKinds()) > 0 {
		return filter, errors.New("no known kind of event is asked for")
	}
	if in.GetRouter() != "" {
		filter.Router = s.recogniser(in.GetRouter())
	}
	if a, b, _ := strings.Cut(in.GetLink(), "--"); a != "" && b != "" {
		filter.Link = [2]func(string) bool{s.recogniser(a), s.recogniser(b)}
	} else if in.GetLink() != "" {
		return filter, errors.New("name the link by its two routers, such as madrid--paris")
	}
	return filter, nil
}

// recogniser returns a function that knows a router by any of its names and addresses.
func (s *Service) recogniser(name string) func(string) bool {
	router := s.Topology.Get().Find(ted.ParseRef(name))
	return func(other string) bool {
		if strings.EqualFold(other, name) {
			return true
		}
		if router == nil {
			return false
		}
		found := s.Topology.Get().Find(ted.ParseRef(other))
		return other == router.Name || found != nil && found.Key == router.Key
	}
}

func convertEvent(e events.Event) *api.Event {
	return &api.Event{
		Time: timestamppb.New(e.Time), Kind: eventKinds[e.Kind], Action: printable.Text(e.Action), Text: printable.Text(e.Text), Cause: printable.Text(e.Cause),
		Routers: slices.Collect(converted(e.Routers, printable.Text)), Name: printable.Text(e.Name), Sids: e.SIDs, By: printable.Text(e.By), Instance: e.Instance,
		More: uint32(e.More), Last: apiconv.Time(e.Last),
	}
}

// movesOf returns the last moves of an LSP, across sessions and restarts. Those of its session stand in where the events cannot be read.
func (s *Service) movesOf(ctx context.Context, of subject) (moves []*api.Move) {
	const shown = 8
	found, err := s.Controller.Events().Read(ctx, events.Filter{Kinds: []events.Kind{events.Move}, Name: printable.Text(of.Name)})
	isHeadend := s.recogniser(of.Headend)
	for _, e := range found {
		if len(e.Routers) > 0 && isHeadend(e.Routers[0]) && slices.Contains(controller.Purposes, controller.Purpose(e.Action)) {
			moves = append(moves, &api.Move{Time: timestamppb.New(e.Time), Purpose: e.Action, Sids: e.SIDs, Cause: printable.Text(e.Cause)})
		}
	}
	if err != nil || len(moves) < len(of.moves) {
		return of.moves
	}
	return moves[max(0, len(moves)-shown):]
}
