package controller

import (
	"cmp"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/impact"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// A journal has the changes of the topology that an agent has yet to work through, so that each move can name its cause.
type journal struct {
	recent []*impact.Impact
	// count has those that are no longer kept too.
	count int
}

// A trigger is what has happened to an LSP since it was last found to be as it should be.
type trigger struct {
	// seen is the journal's count at that time. event is empty, or something other than a later change of the topology.
	seen  int
	event string
}

func (j *journal) add(change *impact.Impact) {
	const mostKept = 256
	j.recent = append(j.recent[max(0, len(j.recent)+1-mostKept):], change)
	j.count++
}

// cause prefers a change that lies on the old path or the new. It may be empty.
func (j *journal) cause(t trigger, before, after *pathcomp.Path) string {
	series := j.recent[max(0, len(j.recent)-(j.count-t.seen)):]
	if t.event != "" && !slices.ContainsFunc(series, func(i *impact.Impact) bool { return len(i.On(before))+len(i.On(after)) > 0 }) {
		return t.event
	}
	return cmp.Or(impact.Cause(series, before, after), t.event)
}
