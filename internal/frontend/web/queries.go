package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/explain"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A query answers the page in JSON.
type query func(context.Context, url.Values) ([]byte, error)

func (q query) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := q(r.Context(), r.URL.Query())
	if err != nil {
		http.Error(w, status.Convert(err).Message(), http.StatusUnprocessableEntity)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(answer)
}

func (s *Server) queries() map[string]query {
	return map[string]query{
		"summary": func(ctx context.Context, _ url.Values) ([]byte, error) { return marshal(s.GetSummary(ctx, nil)) },
		"map":     s.drawing,
		"search":  s.search,
		"router":  s.router,
		"path": func(ctx context.Context, v url.Values) ([]byte, error) {
			view, err := viewOf(v)
			if err != nil {
				return nil, err
			}
			return marshal(s.ComputePath(ctx, &api.ComputePathRequest{Headend: v.Get("from"), Endpoint: v.Get("to"), Constraints: apiconv.Constraints(view), Explain: true}))
		},
		"lsp": func(ctx context.Context, v url.Values) ([]byte, error) {
			return marshal(s.ExplainLsp(ctx, &api.ExplainLspRequest{Name: v.Get("name"), Headend: v.Get("headend")}))
		},
		"policies": table(s.Policies, func(p *api.PolicyStatus) []string {
			return []string{p.GetPolicy().GetName(), p.GetPolicy().GetHeadend(), p.GetPolicy().GetEndpoint(), apijson.Word(p.GetState())}
		}),
		"lsps": table(s.LSPs, func(l *api.Lsp) []string {
			return []string{l.GetName(), l.GetHeadend(), l.GetEndpoint(), apijson.Word(l.GetState())}
		}),
		"sessions": table(s.Sessions, func(s *api.Session) []string { return []string{s.GetRouter(), s.GetPeer(), s.GetDialect()} }),
	}
}

func marshal(message proto.Message, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return apijson.Marshal(message), nil
}

func matches(texts []string, sought string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(sought)) })
}

// table gives the first rows that have the filter in one of their texts.
func table[M proto.Message](rows func(context.Context) iter.Seq[M], texts func(M) []string) query {
	return func(ctx context.Context, v url.Values) ([]byte, error) {
		const most = 200
		var shown []M
		for row := range rows(ctx) {
			if matches(texts(row), v.Get("filter")) {
				if shown = append(shown, row); len(shown) > most {
					break
				}
			}
		}
		return fmt.Appendf(nil, `{"more":%t,"rows":%s}`, len(shown) > most, apijson.MarshalList(shown[:min(most, len(shown))])), nil
	}
}

// viewOf reads the metric, algorithm and data plane.
func viewOf(v url.Values) (*policy.Policy, error) {
	view := new(policy.Policy)
	algorithm, err := strconv.ParseUint(v.Get("algorithm"), 10, 8)
	view.Algorithm = bgpls.Algorithm(algorithm)
	return view, errors.Join(err, view.Metric.UnmarshalText([]byte(v.Get("metric"))), view.Dataplane.UnmarshalText([]byte(v.Get("dataplane"))))
}

func (s *Server) search(_ context.Context, v url.Values) ([]byte, error) {
	const most = 20
	snapshot, found := s.Topology.Get(), []string{}
	for _, router := range snapshot.Routers() {
		if len(found) < most && matches([]string{router.Name, router.Address(false).String(), router.Address(true).String()}, v.Get("text")) {
			found = append(found, explain.Handle(snapshot, router))
		}
	}
	return json.Marshal(found)
}

func (s *Server) router(_ context.Context, v url.Values) ([]byte, error) {
	snapshot, topology := s.Topology.Get(), new(api.Topology)
	router, err := snapshot.Resolve(ted.ParseRef(v.Get("name")))
	if err == nil {
		apiconv.AddRouter(topology, snapshot, router)
		topology.Prefixes = nil
	}
	return marshal(topology, err)
}
