package web

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/analysis/whatif"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apiconv"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/steering"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestALinkHasBothItsDirectionsAndNoOther(t *testing.T) {
	e, err := elementOf(square().Snapshot(), url.Values{"router": {"A", "b"}})
	must(t, err)
	var links []string
	for _, link := range e.topology(nil).GetLinks() {
		links = append(links, link.GetFrom()+">"+link.GetTo())
	}
	expect(t, links, []string{"a>b", "b>a"})
}

func TestTheAPIUnderstandsALinkOfAnyNames(t *testing.T) {
	snapshot := sim.Sketch("plain a--b 10", "a--b tail- 10", "tail- plain 10").Snapshot()
	for _, names := range [][]string{{"a--b", "plain"}, {"tail-", "a--b"}} {
		e, err := elementOf(snapshot, url.Values{"router": names})
		must(t, err)
		links, err := whatif.FindLinks(snapshot, e.String())
		must(t, err)
		expect(t, []string{snapshot.RouterOf(links[0].From).Name, snapshot.RouterOf(links[0].To).Name}, names)
	}
}

func TestAnElementIsOneOrTwoKnownRouters(t *testing.T) {
	for want, names := range map[string][]string{"not 0": nil, "not 3": {"a", "b", "c"}, "unknown router": {"a", "nowhere"}} {
		if _, err := elementOf(square().Snapshot(), url.Values{"router": names}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", names, err, want)
		}
	}
}

func listOf(t *testing.T, snapshot *ted.Snapshot, request pathcomp.Request) *api.Path {
	t.Helper()
	request.Headend, request.Endpoint = ted.ParseRef("a"), ted.ParseRef("d")
	path, err := new(pathcomp.Planner).Compute(snapshot, request)
	must(t, err)
	return apiconv.Path(path)
}

func TestTheSameListTakesOtherLinksAfterAFailure(t *testing.T) {
	snapshot := square().Snapshot()
	list := listOf(t, snapshot, pathcomp.Request{})
	failed, err := whatif.Apply(snapshot, &api.WhatIfRequest{FailLinks: []string{"b--d"}})
	must(t, err)
	expect(t, trace(new(pathcomp.Planner), snapshot, "a", list), [][2]string{{"a", "b"}, {"b", "d"}})
	expect(t, trace(new(pathcomp.Planner), failed, "a", list), [][2]string{{"a", "c"}, {"c", "d"}})
	expect(t, trace(new(pathcomp.Planner), failed, "a", nil), [][2]string{})
}

func TestDemandsFollowTheirPolicyAndElseTheIGP(t *testing.T) {
	network := square()
	network.Router("a").Links[1].Capacity = 1000
	network.AddRouter("island")
	snapshot := network.Snapshot()
	byC := listOf(t, snapshot, pathcomp.Request{Avoid: pathcomp.Avoid{Routers: []ted.Ref{ted.ParseRef("b")}}})
	installed := []steering.Candidate{{Headend: "a", Endpoint: "d", List: byC}}
	got, err := loadsOf(t.Context(), new(pathcomp.Planner), snapshot, installed, "d.csv", []byte("from,to,rate\na,d,6000\nd,a,2000\na,island,5000\n"))
	must(t, err)
	expect(t, got, loads{Unrouted: 5000, Links: []linkLoad{{"a", "c", 6000, 8000}, {"b", "a", 2000, 0}, {"d", "b", 2000, 0}, {"c", "d", 6000, 0}}})
}

func TestADemandsFileThatIsTooLargeIsRefused(t *testing.T) {
	answer, file := httptest.NewRecorder(), strings.NewReader(strings.Repeat("x", mostDemandsMiB<<20+1))
	new(Server).demandedLoad(answer, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/ui/demands?name=d.csv", file))
	expect(t, answer.Body.String(), "d.csv is larger than 32 MiB: use 'gobgp-pce load --demands' for it\n")
}
