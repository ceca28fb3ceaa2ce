package rpc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Calls about one session go to its instance as notes in etcd, since instances need not reach each other's API.

const callTopic, answerTopic = "calls/", "answers/"

// A letter is a call or its answer. Body is a protobuf Any.
type letter struct {
	By    string
	Body  []byte
	Code  codes.Code
	Error string
}

type relay struct {
	changed watch.Signal
}

// OwnerChanged implements the cluster's listener.
func (s *Service) OwnerChanged(string) { s.relay.changed.Notify() }

// NotesChanged implements the cluster's listener.
func (s *Service) NotesChanged(topic string) {
	if strings.HasPrefix(topic, callTopic) || strings.HasPrefix(topic, answerTopic) {
		s.relay.changed.Notify()
	}
}

type relayedKey struct{}

// mayRelay is false for a call that came from another instance.
func (s *Service) mayRelay(ctx context.Context) bool {
	return s.Cluster != nil && ctx.Value(relayedKey{}) == nil
}

func (l letter) with(message proto.Message, failure error) []byte {
	if l.Code, l.Error = status.Code(failure), status.Convert(failure).Message(); failure == nil {
		wrapped, _ := anypb.New(message) // both came through gRPC, or are about to
		l.Body, _ = proto.Marshal(wrapped)
	}
	text, _ := json.Marshal(l) //nolint:errchkjson // It has only strings, bytes and a number.
	return text
}

func open(text []byte) (l letter, message proto.Message, err error) {
	wrapped := new(anypb.Any)
	if err = json.Unmarshal(text, &l); err == nil {
		err = status.Error(l.Code, l.Error)
	}
	if err == nil {
		err = proto.Unmarshal(l.Body, wrapped)
	}
	if err == nil {
		message, err = wrapped.UnmarshalNew()
	}
	return l, message, err
}

// ask has another instance take a call.
func (s *Service) ask(ctx context.Context, instance string, in, out proto.Message) error {
	const longest = 25 * time.Second // a router has 15 to answer
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	id := rand.Text()
	s.Cluster.Note(callTopic+instance, id, letter{By: callerOf(ctx) + ", through " + s.instance()}.with(in, nil))
	defer s.Cluster.Note(callTopic+instance, id, nil)
	for {
		outdated := s.relay.changed.Next()
		for _, text := range s.Cluster.Notes(answerTopic + id) {
			_, answer, err := open(text)
			if err == nil {
				proto.Merge(out, answer)
			}
			return err
		}
		if !slices.Contains(s.Cluster.Instances(), instance) {
			return status.Errorf(codes.Aborted, "instance %s left the cluster before it answered; try again", instance)
		}
		select {
		case <-outdated:
		case <-ctx.Done():
			return status.Errorf(codes.DeadlineExceeded, "instance %s did not answer through etcd; ask it directly", instance)
		}
	}
}

// AnswerOthers takes the calls of other instances until the context is cancelled.
func (s *Service) AnswerOthers(ctx context.Context) {
	var answering sync.WaitGroup
	defer answering.Wait()
	for taken := map[string]context.CancelFunc{}; ; {
		outdated, calls := s.relay.changed.Next(), s.Cluster.Notes(callTopic+s.instance())
		for key, text := range calls {
			if _, id, _ := strings.Cut(key, "/"); taken[key] == nil {
				call, cancel := context.WithCancel(ctx)
				taken[key] = cancel
				answering.Go(func() {
					s.Cluster.Note(answerTopic+id, id, letter{}.with(s.take(call, text)))
					<-call.Done()
					s.Cluster.Note(answerTopic+id, id, nil)
				})
			}
		}
		for key, cancel := range taken {
			if calls[key] == nil {
				cancel()
				delete(taken, key)
			}
		}
		select {
		case <-outdated:
		case <-ctx.Done():
			return
		}
	}
}

func (s *Service) take(ctx context.Context, text []byte) (_ proto.Message, err error) {
	defer s.survive("a relayed call", &err)
	l, message, _ := open(text)
	ctx = context.WithValue(context.WithValue(ctx, relayedKey{}, true), callerKey{}, l.By)
	switch in := message.(type) {
	case *api.ExplainLspRequest:
		return s.ExplainLsp(ctx, in)
	case *api.MoveLspRequest:
		return s.MoveLsp(ctx, in)
	case *api.CloseSessionRequest:
		return s.CloseSession(ctx, in)
	case *api.ReleaseBrakeRequest:
		return s.ReleaseBrake(ctx, in)
	case *api.AddDrainsRequest:
		return s.DrainService().AddDrains(ctx, in)
	case *api.RemoveDrainsRequest:
		return s.DrainService().RemoveDrains(ctx, in)
	case *api.ListDrainsRequest:
		return s.DrainService().ListDrains(ctx, in)
	}
	return nil, status.Errorf(codes.Unimplemented, "instance %s cannot read the call; it may be of an older version", s.instance())
}

// others returns the other instances, for a call that goes to all.
func (s *Service) others(ctx context.Context) (names []string) {
	if s.mayRelay(ctx) {
		for _, name := range s.Cluster.Instances() {
			if name != s.instance() {
				names = append(names, name)
			}
		}
	}
	return names
}

// serverOf returns the other instance that knows best of an LSP or a policy, if there is one.
func (s *Service) serverOf(ctx context.Context, name, headend string) (instance string) {
	if !s.mayRelay(ctx) {
		return ""
	}
	if router := s.Topology.Get().Find(ted.ParseRef(headend)); router != nil {
		headend = router.Name
	}
	for p := range s.Policies(ctx) {
		if p.GetPolicy().GetName() == name {
			instance = p.GetInstance()
		}
	}
	for lsp := range s.LSPs(ctx) {
		if instance == "" && lsp.GetName() == name && (headend == "" || lsp.GetHeadend() == headend) {
			instance = lsp.GetInstance()
		}
	}
	if instance == s.instance() {
		return ""
	}
	return instance
}
