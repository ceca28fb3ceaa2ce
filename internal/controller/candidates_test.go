package controller_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/intent"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
)

func parsed(w *world, text string) []policy.Policy {
	w.Helper()
	file, err := policy.Parse("p.yaml", []byte("policies:\n"+text), yamlfile.DefaultLimits)
	w.must(err)
	return file.Policies
}

const candidates = `
- &gold {name: first, headend: r0, endpoint: r5, color: 1, preference: 200, segments: [d0, d0>r1, r5]}
- {<<: *gold, name: second, preference: 100, segments: []}
`

func (w *world) expectStates(want ...lsp.State) {
	w.Helper()
	synctest.Wait()
	var got []lsp.State
	for _, p := range w.Policies() {
		got = append(got, p.State)
	}
	w.expect("states", got, want)
}

func TestEachCandidatePathHasItsLSP(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).connect()
		w.apply(parsed(w, candidates)...)
		r.expectNews("PCInitiate [16007 24100 16006]", "PCInitiate [16006]")
		w.expectStates(lsp.Up, lsp.Standby)
		first, second := r.LSPs()["first"].Association.Policy, r.LSPs()["second"].Association.Policy
		if *first.Preference != 200 || *second.Preference != 100 || *first.Candidate == *second.Candidate {
			t.Errorf("the associations are %+v and %+v", first, second)
		}

		w.setLink("d0", "r1", true)
		r.expectNews("PCUpd []")
		w.expectStates(lsp.NoPath, lsp.Up)
		w.expectPolicy(lsp.NoPath, "segment 2 (d0>r1): d0 has no link with a SID to r1")
		w.setLink("d0", "r1", false)
		r.expectNews("PCUpd [16007 24100 16006]")
		w.setMSD(2)
		w.expectPolicy(lsp.NoPath, "it has 3 SIDs, and the MSD is 2")
	})
}

func TestOneLSPCarriesTheBestCandidateOnFRR(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r := w.router(3).frr().connect()
		w.apply(parsed(w, candidates)[1])
		w.apply(parsed(w, candidates)[0])
		time.Sleep(3 * time.Second)
		r.expectNews("PCInitiate [16006]", "PCUpd [16007 24100 16006]")
		w.expectStates(lsp.Up, lsp.Standby)

		w.setLink("d0", "r1", true)
		w.setLink("d0", "r1", false)
		r.expectNews("PCUpd [16006]")
		w.expectStates(lsp.NoPath, lsp.Up)
		time.Sleep(3 * time.Second)
		r.expectNews("PCUpd [16007 24100 16006]")

		w.restart()
		w.learn()
		r.connect().expectNews()
		w.expectStates(lsp.Up, lsp.Standby)

		w.delete("second")
		r.expectNews("removal", "PCInitiate [16007 24100 16006]")
		w.expectStates(lsp.Up)
	}, func(c *controller.Config) { c.HoldDown = time.Second })
}

func TestAdminGroupsByName(t *testing.T) {
	inWorld(t, func(w *world) {
		w.net.Router("d4").Links[1].Groups = 1 << 5
		w.learn()
		r := w.router(2).connect()
		const gold = "- {name: gold, headend: r0, endpoint: r5, color: 1, metric: te, exclude-any: [0x1, %s]}"
		if _, err := w.Apply(parsed(w, fmt.Sprintf(gold, "rde")), intent.ApplyOptions{}); err == nil || !strings.Contains(err.Error(), "the nearest known are red") {
			t.Errorf("got %v", err)
		}
		w.apply(parsed(w, fmt.Sprintf(gold, "Red"))...)
		r.expectNews("PCInitiate [16010 16006]")

		w.config.Groups = nil
		w.restart()
		w.learn()
		r.connect().expectNews()
		w.expectPolicy(lsp.Waiting, `exclude-any: unknown admin group "red"`)
	}, func(c *controller.Config) { c.Groups = policy.GroupNames{"red": 5} })
}
