package controller_test

import (
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/lsp"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Any other edit takes a gain that is too small to move for, and so would show here.
func TestEditOfADescriptionSendsNothing(t *testing.T) {
	for _, isFRR := range []bool{false, true} {
		inWorld(t, func(w *world) {
			w.learn()
			r, p := w.router(1), gold()
			if isFRR { // one LSP carries the better of two candidate paths
				spare := gold()
				spare.Name, spare.Preference = "spare", 1
				r.frr()
				w.apply(spare)
			}
			w.apply(p)
			r.connect()
			time.Sleep(time.Minute)
			w.setMSD(2)
			r.news()

			p.Description = "voice"
			w.apply(p)
			time.Sleep(time.Minute)
			r.expectNews()
			w.expect("description and state", []any{w.Policies()[0].Description, w.Policies()[0].State}, []any{"voice", lsp.Up})

			p.MaxSIDs = 5
			w.apply(p)
			r.expectNews("PCUpd " + within2)
		}, func(c *controller.Config) { c.MinGain = 25 })
	}
}

func TestEditOfADescriptionRetriesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.learn()
		r, p := w.router(1).connect(), gold()
		r.refuseWith(pcep.ErrUnsupportedSetupType)
		w.apply(p)
		r.expectNews("PCInitiate " + within1)
		p.Description = "voice"
		w.apply(p)
		r.expectNews()
	})
}
