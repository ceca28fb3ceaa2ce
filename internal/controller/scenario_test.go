package controller_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/datadriven"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/watch"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/health"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/rpc"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// TestScenarios runs the files of testdata/scenarios, each on the ladder with r0 as the head-end, in simulated time.
// Below each command stands what PCEP carried in the next second, and then all that has changed
// in what r0 forwards on and in what the API shows. The flag -rewrite records that anew.
func TestScenarios(t *testing.T) {
	datadriven.Walk(t, "testdata/scenarios", func(t *testing.T, path string) {
		inWorld(t, func(w *world) {
			w.learn()
			s := &scenario{world: w, head: w.router(3)}
			s.head.tap = &s.transcript
			s.habits(&datadriven.TestData{})
			datadriven.RunTest(w.T, path, s.run)
		}, func(c *controller.Config) { c.Log = quiet })
	})
}

type scenario struct {
	*world
	head *router
	transcript
	shown  map[string]string
	backup string
}

func (s *scenario) run(t *testing.T, d *datadriven.TestData) string {
	t.Helper()
	var words []string
	for _, arg := range d.CmdArgs {
		words = append(words, arg.Key)
	}
	began := time.Now()
	answer := s.do(d, words)
	time.Sleep(time.Second)
	synctest.Wait()
	return strings.Join(slices.Concat(answer, s.drain(began), s.changes()), "\n")
}

func (s *scenario) do(d *datadriven.TestData, words []string) []string {
	number := func(word string) int {
		n, err := strconv.Atoi(word)
		s.must(err)
		return n
	}
	switch d.Cmd {
	case "habits":
		s.habits(d)
	case "connect":
		s.must(s.head.dial(s.head.Address))
	case "disconnect":
		s.head.Disconnect()
	case "configure":
		s.configure(d, words[0])
	case "unconfigure":
		s.head.Unconfigure(s.head.LSPs()[words[0]].ID)
	case "ignore":
		s.head.Ignore(number(words[0]))
	case "conceal":
		s.head.Conceal(number(words[0]))
	case "drop-paths":
		s.head.DropPaths()
	case "fail", "restore":
		s.setLinks(words, d.Cmd == "fail")
	case "withdraw": // all its records, though its neighbours keep their links to it
		for _, update := range s.net.Router(words[0]).Updates() {
			s.feed.Apply(&bgpls.Update{Withdrawn: update.Announced})
		}
		s.publish()
	case "msd":
		s.setMSD(uint8(number(words[0])))
	case "rename":
		router := s.net.Router(words[0])
		router.Name = words[1]
		s.advertise(router.Updates()...)
	case "wait":
		wait, err := time.ParseDuration(words[0])
		s.must(err)
		time.Sleep(wait)
	case "backup":
		s.backup = s.TempDir()
		s.must(os.CopyFS(s.backup, os.DirFS(s.stateDir)))
	case "restart":
		s.restartWith(d)
	default:
		return s.call(d, words)
	}
	return nil
}

func (s *scenario) setLinks(links []string, down bool) {
	var updates []*bgpls.Update
	for _, link := range links {
		a, b, _ := strings.Cut(link, "--")
		updates = append(updates, s.net.Router(a).LinksTo(s.net.Router(b))[0].SetDown(down)...)
	}
	s.advertise(updates...)
}

func (s *scenario) restartWith(d *datadriven.TestData) {
	if d.HasArg("empty-store") {
		s.stateDir = s.TempDir()
	} else if d.HasArg("from-backup") {
		s.stateDir = s.backup
	}
	s.restart()
	s.learn()
}

func (s *scenario) habits(d *datadriven.TestData) {
	// Some delay keeps the order of the messages the same in each run.
	habits := sim.Habits{Delay: time.Millisecond, Terse: d.HasArg("terse"), Orphans: d.HasArg("orphans"), Pathd: d.HasArg("pathd")}
	if d.MaybeScanArgs(s.T, "delay", &habits.Delay); d.HasArg("new-instance-first") {
		habits.Reroute = sim.NewInstanceFirst
	} else if d.HasArg("removal-first") {
		habits.Reroute = sim.RemovalFirst
	}
	s.head.SetHabits(habits)
}

// configure delegates an LSP of the router's own to r5.
func (s *scenario) configure(d *datadriven.TestData, name string) {
	lsp := sim.LSP{ID: s.head.LSPs()[name].ID, Name: name, Endpoint: s.r5.Address, Delegated: true, Created: d.HasArg("initiated")}
	var labels []int
	var objective int
	d.MaybeScanArgs(s.T, "sids", &labels)
	for _, label := range labels {
		lsp.Hops = append(lsp.Hops, hops(uint32(label))...)
	}
	if d.HasArg("by-te") {
		lsp.Attributes = required(byTE)
	}
	if d.MaybeScanArgs(s.T, "objective", &objective) {
		lsp.Attributes = append(lsp.Attributes, required(&pcep.Objective{Code: pcep.ObjectiveCode(objective)})...)
	}
	if d.HasArg("color") {
		var color int
		d.ScanArgs(s.T, "color", &color)
		lsp.Color = uint32(color)
	}
	s.head.Configure(lsp)
}

func (s *scenario) service() *rpc.Service {
	feeds := new(watch.Value[*health.Status])
	feeds.Set(&health.Status{Attached: true, Ready: true})
	return &rpc.Service{Controller: s.Controller, Topology: &s.topology, Feeds: feeds, Log: quiet}
}

func (s *scenario) call(d *datadriven.TestData, words []string) (lines []string) {
	service, err := s.service(), errors.New("unknown command")
	switch d.Cmd {
	case "apply":
		request := &api.ApplyPoliciesRequest{Prune: d.HasArg("prune"), DryRun: d.HasArg("dry-run")}
		for _, p := range parsed(s.world, d.Input) {
			request.Policies = append(request.Policies, apiconv.Policy(&p))
		}
		var applied *api.ApplyPoliciesResponse
		applied, err = service.ApplyPolicies(s.Context(), request)
		for _, p := range applied.GetPolicies() {
			if p.GetPreview() != nil {
				lines = append(lines, fmt.Sprint(p.GetName(), " would have ", sidsOf(p.GetPreview().GetPath())))
			}
		}
	case "delete":
		_, err = service.DeletePolicies(s.Context(), &api.DeletePoliciesRequest{Names: words})
	case "what-if":
		stream := new(effects)
		err = service.WhatIf(&api.WhatIfRequest{FailLinks: words}, stream)
		lines = stream.lines
	case "moves":
		var explained *api.ExplainLspResponse
		explained, err = service.ExplainLsp(s.Context(), &api.ExplainLspRequest{Name: words[0]})
		for _, move := range explained.GetMoves() {
			lines = append(lines, fmt.Sprint(move.GetPurpose(), " ", move.GetSids(), ": ", move.GetCause()))
		}
	}
	s.must(err)
	return lines
}

func sidsOf(path *api.Path) (sids []uint32) {
	for _, segment := range path.GetSegments() {
		sids = append(sids, segment.GetLabel())
	}
	return sids
}

// changes lists what differs from the last call.
func (s *scenario) changes() (lines []string) {
	service, now := s.service(), map[string]string{}
	state := func(state api.State, reason string) string {
		return strings.TrimSuffix(apijson.Word(state)+": "+reason, ": ")
	}
	for name, lsp := range s.head.LSPs() {
		now["1 r0 forwards "+name+" on"] = fmt.Sprint(lsp.SIDs())
	}
	for p := range service.Policies(s.Context()) {
		now["2 policy "+p.GetPolicy().GetName()+" is"] = state(p.GetState(), p.GetReason())
	}
	for lsp := range service.LSPs(s.Context()) {
		if !lsp.GetOfPolicy() {
			now["3 LSP "+lsp.GetName()+" is"] = state(cmp.Or(lsp.GetProgress(), lsp.GetState()), lsp.GetReason())
		}
	}
	var needy []string
	for _, item := range service.LocalSummary().GetAttention() {
		subject, _, _ := strings.Cut(item, ":")
		needy = append(needy, subject)
	}
	if len(needy) > 0 {
		now["4 status warns of"] = strings.Join(needy, ", ")
	}
	all := maps.Clone(now)
	maps.Copy(all, s.shown)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if gone := map[byte]string{'1': "nothing", '2': "gone", '3': "no longer listed", '4': "nothing"}[key[0]]; now[key] != s.shown[key] {
			lines = append(lines, key[2:]+" "+cmp.Or(now[key], gone))
		}
	}
	s.shown = now
	return lines
}

type effects struct {
	grpc.ServerStream
	lines []string
}

func (*effects) Context() context.Context { return context.Background() }

func (e *effects) Send(news *api.WhatIfResponse) error {
	for _, effect := range news.GetEffects() {
		e.lines = append(e.lines, fmt.Sprint(effect.GetName(), " would have ", sidsOf(effect.GetAfter())))
	}
	for _, change := range news.GetBookings() {
		e.lines = append(e.lines, fmt.Sprint(change.GetLink(), " would have ", change.GetAfter()))
	}
	return nil
}
