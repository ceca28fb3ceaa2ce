package controller_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/datadriven"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// TestMaintenanceScenarios is TestScenarios for testdata/drains, with the commands for drains and events.
func TestMaintenanceScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata/drains", func(t *testing.T, path string) {
		inWorld(t, func(w *world) {
			w.learn()
			s := &maintenance{scenario: scenario{world: w, head: w.router(3)}}
			s.head.tap = &s.transcript
			s.habits(&datadriven.TestData{})
			datadriven.RunTest(w.T, path, s.run)
		}, func(c *controller.Config) { c.Log, c.Events, c.DrainMetric = quiet, events.New(nil, "", quiet), 5000 })
	})
}

type maintenance struct{ scenario }

func (s *maintenance) run(_ *testing.T, d *datadriven.TestData) string {
	var words []string
	for _, arg := range d.CmdArgs {
		if len(arg.Vals) == 0 && arg.Key != "dry-run" {
			words = append(words, arg.Key)
		}
	}
	began := time.Now()
	answer, err := s.command(d, words)
	if err != nil {
		answer = append(answer, "error: "+status.Convert(err).Message())
	}
	time.Sleep(time.Second)
	synctest.Wait()
	return strings.Join(slices.Concat(answer, s.drain(began), s.changes()), "\n")
}

func (s *maintenance) command(d *datadriven.TestData, words []string) (lines []string, _ error) {
	ctx, service := s.Context(), s.service()
	in := func(key string) *timestamppb.Timestamp {
		var span time.Duration
		if !d.MaybeScanArgs(s.T, key, &span) {
			return nil
		}
		return timestamppb.New(time.Now().Add(span))
	}
	switch d.Cmd {
	case "drain":
		request := &api.AddDrainsRequest{DryRun: d.HasArg("dry-run")}
		for _, element := range words {
			request.Drains = append(request.Drains, &api.Drain{Element: element, Reason: d.Input, From: in("from"), Until: in("until")})
		}
		out, err := service.DrainService().AddDrains(ctx, request)
		return drainLines(out.GetDrains(), out.GetLsps()), err
	case "undrain":
		out, err := service.DrainService().RemoveDrains(ctx, &api.RemoveDrainsRequest{Elements: words, DryRun: d.HasArg("dry-run")})
		return drainLines(out.GetDrains(), out.GetLsps()), err
	case "drains":
		out, err := service.DrainService().ListDrains(ctx, &api.ListDrainsRequest{WithLsps: true})
		return drainLines(out.GetDrains(), out.GetLsps()), err
	case "path":
		out, err := service.ComputePath(ctx, &api.ComputePathRequest{Headend: "r0", Endpoint: "r5", Constraints: &api.Constraints{Metric: api.Metric_METRIC_TE}, Explain: true})
		return explanationLines(out), err
	case "explain":
		out, err := service.ExplainLsp(ctx, &api.ExplainLspRequest{Name: words[0]})
		return explanationLines(out.GetAnswer()), err
	case "request":
		s.head.ask(1, byTE)
	case "igp-metric", "srlg":
		var value int
		d.ScanArgs(s.T, "to", &value)
		a, b, _ := strings.Cut(words[0], "--")
		link := s.net.Router(a).LinksTo(s.net.Router(b))[0]
		*map[string]*uint32{"igp-metric": &link.IGP, "srlg": &link.SRLG}[d.Cmd] = uint32(value)
		s.advertise(link.Update())
	case "events":
		request, stream := new(api.ListEventsRequest), new(eventLines)
		for key, into := range map[string]*string{"router": &request.Router, "link": &request.Link, "policy": &request.Name} {
			d.MaybeScanArgs(s.T, key, into)
		}
		err := service.EventService().ListEvents(request, stream)
		return stream.lines, err
	default:
		return s.do(d, words), nil
	}
	return nil, nil
}

func drainLines(drains []*api.DrainStatus, lsps *api.DrainedLsps) (lines []string) {
	for _, d := range drains {
		lines = append(lines, strings.Join(strings.Fields(d.GetName()+": "+apijson.Word(d.GetOutcome())+" "+apijson.Word(d.GetState())), " "))
	}
	for _, l := range lsps.GetFirst() {
		if l.GetNext() != nil {
			lines = append(lines, fmt.Sprint(l.GetName(), " would move to ", sidsOf(l.GetNext())))
		}
		if len(l.GetElements()) > 0 {
			verb := map[bool]string{false: "left on", true: "leaving"}[l.GetMoving()]
			lines = append(lines, fmt.Sprintf("%s is %s %s: %s", l.GetName(), verb, strings.Join(l.GetElements(), ", "), l.GetReason()))
		}
	}
	return lines
}

func explanationLines(answer *api.ComputePathResponse) []string {
	lines := []string{fmt.Sprint("the path is ", sidsOf(answer.GetPath()))}
	for _, element := range answer.GetDrained() {
		lines = append(lines, "it crosses "+element)
	}
	for _, other := range answer.GetPath().GetExplanation().GetAlternatives() {
		lines = append(lines, fmt.Sprint(other.GetChange(), " it would be ", sidsOf(other.GetPath())))
	}
	return lines
}

type eventLines struct {
	grpc.ServerStream
	lines []string
}

func (*eventLines) Context() context.Context { return context.Background() }

func (e *eventLines) Send(part *api.ListEventsResponse) error {
	for _, event := range part.GetEvents() {
		e.lines = append(e.lines, strings.TrimSuffix(fmt.Sprintf("%s: %s: %s", apijson.Word(event.GetKind()), event.GetText(), event.GetCause()), ": "))
	}
	return nil
}

func (w *world) element(text string) (e policy.Element) {
	w.must(e.UnmarshalText([]byte(text)))
	return e
}

func (w *world) addDrain(element string) {
	_, err := w.AddDrains([]policy.Drain{{Element: w.element(element)}}, intent.ApplyOptions{})
	w.must(err)
	synctest.Wait()
}

func (w *world) removeDrain(element string) {
	_, err := w.RemoveDrains([]policy.Element{w.element(element)}, intent.ApplyOptions{})
	w.must(err)
	synctest.Wait()
}

func TestDrainMovesBothPathsOfAPair(t *testing.T) {
	inFigure4(t, func(w *world, pe1, pe3 *router) {
		pe1.connect()
		pe3.connect()
		w.apply(twins(true)...)
		w.expectPair("12 link, 3 link")
		w.addDrain("r1--r2") // a then needs r3--r4, which b must leave
		w.expectPair("5 link, 13 link")
		w.removeDrain("r1--r2")
		w.expectPair("12 link, 3 link")
	})
}

func TestOnlyAPairThatIsNotStrictSharesForADrain(t *testing.T) {
	for strict, want := range map[bool]string{true: "12 link, 3 link", false: "5 none link r3--r4, 3 none link r3--r4"} {
		inFigure4(t, func(w *world, pe1, pe3 *router) {
			pe1.connect()
			pe3.connect()
			w.apply(twins(strict)...)
			w.addDrain("r5")
			w.addDrain("r1--r2")
			time.Sleep(5 * time.Minute)
			if w.expectPair(want); strict {
				w.expectPolicy(lsp.Up, "no path avoids the drained link r1--r2")
			}
			w.removeDrain("r5")
			w.expectPair("5 link, 13 link")
		})
	}
}

func TestPairsComeToRestAmongDrains(t *testing.T) {
	for seed := range uint64(4) {
		inWorld(t, func(w *world) {
			random := rand.New(rand.NewPCG(seed, 0))
			w.net = sim.Carrier(random, 16)
			w.learn()
			routers := []*router{w.routerAt("r0", 4).connect(), w.routerAt("r1", 4).connect()}
			var policies []policy.Policy
			for i := range 16 {
				p := gold()
				p.Name, p.Color, p.Headend, p.Endpoint = fmt.Sprint("p", i), uint32(1+i), ted.ParseRef(fmt.Sprint("r", i%2)), ted.ParseRef(fmt.Sprint("r", 8+random.IntN(8)))
				p.Disjoint = policy.Disjoint{Group: fmt.Sprint("g", i/2), Kind: pathcomp.LinkDiverse, Strict: i < 8}
				policies = append(policies, p)
			}
			w.apply(policies...)
			before, drained := w.restingCosts(routers), map[string]bool{}
			for range 20 {
				name := fmt.Sprint("r", 2+random.IntN(10))
				if drained[name] = !drained[name]; drained[name] {
					w.addDrain(name)
				} else {
					w.removeDrain(name)
				}
				w.restingCosts(routers)
			}
			for _, d := range w.StoredDrains() {
				w.removeDrain(d.Element.String())
			}
			w.expect("the costs of the pairs after all drains", w.restingCosts(routers), before)
		}, func(c *controller.Config) { c.Log = quiet })
	}
}

// restingCosts makes sure that no path moves or is yet to, that each is up, and that strict pairs are apart.
func (w *world) restingCosts(routers []*router) map[string]uint64 {
	w.Helper()
	for _, isAtRest := range []bool{false, true} {
		time.Sleep(5 * time.Minute)
		for _, r := range routers {
			if news := r.news(); isAtRest && len(news) > 0 {
				w.Fatalf("paths keep moving: %s", summary(news[0]))
			}
		}
	}
	left, err := w.OnDrains(w.Context(), w.topology.Get())
	if w.must(err); slices.ContainsFunc(left, func(l controller.DrainedLSP) bool { return l.IsMoving }) {
		w.Fatalf("some have yet to move: %+v", left)
	}
	costs := map[string]uint64{}
	for _, p := range w.Policies() {
		if p.Path == nil || p.Disjoint.Strict && p.Separation.Met != p.Separation.Asked {
			w.Fatalf("%s has the path %v, apart by %+v: %s", p.Name, p.Path, p.Separation, p.Reason)
		}
		costs[p.Disjoint.Group] += p.Path.Cost
	}
	return costs
}

type searchCount struct {
	*overlap
	count atomic.Int64
}

func (s *searchCount) Searched(time.Duration) { s.count.Add(1) }

func TestDrainCostsOnlyTheLSPsThatItConcerns(t *testing.T) {
	searches := new(searchCount)
	inWorld(t, func(w *world) {
		w.learn()
		r, policies := w.router(3).connect(), []policy.Policy{gold()}
		for i := range 100 {
			p := gold()
			p.Name, p.Color, p.Endpoint = fmt.Sprint("p", i), uint32(200+i), ted.ParseRef("r2")
			policies = append(policies, p)
		}
		w.apply(policies...)
		costOf := func(change func(string), element string) string {
			time.Sleep(time.Minute)
			r.news()
			searches.count.Store(0)
			change(element)
			time.Sleep(time.Minute)
			return fmt.Sprint(searches.count.Load(), " searches, ", len(r.news()), " updates")
		}
		w.expect("a drain of what none crosses", costOf(w.addDrain, "r4--r5"), "0 searches, 0 updates")
		w.expect("a drain of what one crosses", costOf(w.addDrain, "d3"), "2 searches, 1 updates")
		w.expect("the end of the first", costOf(w.removeDrain, "r4--r5"), "0 searches, 0 updates")
		w.expect("the end of the second", costOf(w.removeDrain, "d3"), "1 searches, 1 updates")
	}, func(c *controller.Config) { c.Observer, c.Log = searches, quiet })
}
