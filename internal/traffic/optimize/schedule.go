package optimize

// A schedule steepens the curve of costs stage by stage, and then begins again
// with longer stages. A gentle curve lets traffic spread, and a steep one sees
// only the busiest links. It counts tries, so it does not depend on the time allowed.
type schedule struct {
	squarings int
	// tries are those of this stage, and length is how many it has for each policy.
	tries  int
	length float64
	// idleCycles counts those that have ended since the last better answer.
	idleCycles int
}

const (
	// gentlest and steepest give the powers 16 and 512.
	gentlest, steepest = 4, 9
	growth, longest    = 1.5, 64
	mostIdleCycles     = 5
)

func newSchedule() schedule { return schedule{squarings: gentlest, length: 1} }

func (s *schedule) advance(tries, policies int) {
	const leastPolicies = 128
	if s.tries += tries; float64(s.tries) < s.length*float64(leastPolicies+policies) {
		return
	}
	s.tries = 0
	if s.squarings++; s.squarings > steepest {
		s.squarings, s.length = gentlest, min(s.length*growth, longest)
		s.idleCycles++
	}
}

func (s *schedule) isStalled() bool { return s.idleCycles >= mostIdleCycles }
