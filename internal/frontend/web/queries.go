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
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// mostListed bounds the paths in the side panel, and mostRows those of a table.
const mostListed, mostRows = 50, 200

// A query answers the page in JSON.
type query func(context.Context, url.Values) ([]byte, error)

func (q query) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := q(r.Context(), r.URL.Query())
	respond(w, answer, err)
}

func respond(w http.ResponseWriter, answer []byte, err error) {
	if err != nil {
		http.Error(w, status.Convert(err).Message(), http.StatusUnprocessableEntity)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(answer)
}

func (s *Server) queries() map[string]query {
	return map[string]query{
		"summary":   func(ctx context.Context, _ url.Values) ([]byte, error) { return marshal(s.GetSummary(ctx, nil)) },
		"map":       s.drawing,
		"search":    s.search,
		"element":   s.element,
		"crossings": s.crossings,
		"failure":   s.failure,
		"booked":    s.bookedLoad,
		"timeline":  s.timeline,
		"path": func(ctx context.Context, v url.Values) ([]byte, error) {
			view, err := viewOf(v)
			if err != nil {
				return nil, err
			}
			return marshal(s.ComputePath(ctx, &api.ComputePathRequest{Headend: v.Get("from"), Endpoint: v.Get("to"), Constraints: apiconv.Constraints(view.policy()), Explain: true}))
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

func table[M proto.Message](rows func(context.Context) iter.Seq[M], texts func(M) []string) query {
	return func(ctx context.Context, v url.Values) ([]byte, error) {
		return firstRows(rows(ctx), v.Get("filter"), texts), nil
	}
}

// firstRows gives those that have the filter in one of their texts.
func firstRows[M proto.Message](rows iter.Seq[M], filter string, texts func(M) []string) []byte {
	var shown []M
	for row := range rows {
		if matches(texts(row), filter) {
			shown = append(shown, row)
		}
		if len(shown) > mostRows {
			break
		}
	}
	return fmt.Appendf(nil, `{"more":%t,"rows":%s}`, len(shown) > mostRows, apijson.MarshalList(shown[:min(mostRows, len(shown))]))
}

// A view says which links are usable, and what they cost.
type view struct {
	metric    pathcomp.Metric
	algorithm bgpls.Algorithm
	dataplane pathcomp.Dataplane
}

func viewOf(values url.Values) (view, error) {
	algorithm, err := strconv.ParseUint(values.Get("algorithm"), 10, 8)
	if err != nil {
		return view{}, fmt.Errorf("%q is no algorithm: give a number from 0 to 255", values.Get("algorithm"))
	}
	v := view{algorithm: bgpls.Algorithm(algorithm)}
	err = errors.Join(v.metric.UnmarshalText([]byte(values.Get("metric"))), v.dataplane.UnmarshalText([]byte(values.Get("dataplane"))))
	return v, err
}

func (v view) policy() *policy.Policy {
	p := new(policy.Policy)
	p.Metric, p.Algorithm, p.Dataplane = v.metric, v.algorithm, v.dataplane
	return p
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
