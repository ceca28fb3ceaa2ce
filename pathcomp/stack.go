package pathcomp

import (
	"fmt"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// A stack is what the limits on the way make of the beginning of a list.
type stack struct {
	// entries counts labels, SIDs or containers, and room how many more may follow.
	entries, room int16
	open          container
	// endsHere are the kinds of last SID that will do in the latest entry, and endsNext in one more.
	endsHere, endsNext endings
}

// endings is a set of the four ways in which a last SID may have USP and USD.
type endings uint8

const anyEnding endings = 0b1111

func endingOf(flavors bgpls.Flavors) endings { return 1 << (flavors & (bgpls.USP | bgpls.USD) >> 1) }

// covers reports whether all that can follow o can follow s.
func (s stack) covers(o stack) bool {
	return s.entries <= o.entries && s.room >= o.room && s.open == o.open && o.endsNext&^s.endsNext == 0 &&
		(s.open.free == 0 || o.endsHere&^s.endsHere == 0)
}

func (s stack) isFull() bool { return s.room == 0 && s.open.free == 0 }

// push reports whether the step fits.
func (s *search) push(st stack, next step) (stack, bool) {
	fresh := true
	if s.packed {
		st.open, fresh = st.open.add(next.srv6)
	}
	if fresh {
		st.entries, st.room, st.endsHere = st.entries+1, st.room-1, st.endsNext
	}
	if next.srv6 != nil && !s.unlimited {
		owner := s.srv6(next.owner)
		st.room, st.endsNext = min(st.room, owner.segmentsLeft), s.endingsAfter(next.srv6, owner, st.entries+1)
	}
	return st, st.room >= 0
}

// endingsAfter returns the last SIDs that will do in an SRH of that size, if its last entry follows sid.
func (s *search) endingsAfter(sid *srv6SID, owner *srv6Node, size int16) (possible endings) {
	if sid.flavors&bgpls.PSP != 0 {
		return anyEnding * endings(count(size <= owner.endPop))
	}
	target := s.srv6(s.target)
	for _, flavors := range []bgpls.Flavors{0, bgpls.USP, bgpls.USD, bgpls.USP | bgpls.USD} {
		if (flavors&bgpls.USP == 0 || size <= target.endPop) && (flavors&bgpls.USD == 0 || size <= target.endDecap) {
			possible |= endingOf(flavors)
		}
	}
	return possible
}

// checkSRH applies the limits of RFC 9352 §4 to a whole list. One entry needs no SRH.
func (t *task) checkSRH(steps []step, entryOf []int) error {
	last := len(steps) - 1
	size, popped := entryOf[last]+1, false
	exceeds := func(id ted.NodeID, what string, need int, limit int16) error {
		if need <= int(limit) {
			return nil
		}
		return fmt.Errorf("%s would need a %s of %d, and has %d", t.name(id), what, need, limit)
	}
	for i, s := range steps {
		owner, left := t.srv6(s.owner), size-1-entryOf[i]
		err := exceeds(s.owner, "Max Segments Left", left, owner.segmentsLeft)
		has := func(flavor bgpls.Flavors) bool {
			return err == nil && s.srv6.flavors&flavor != 0 && !popped && size > 1
		}
		if has(bgpls.PSP) && left == 1 && entryOf[i+1] > entryOf[i] {
			err, popped = exceeds(s.owner, "Max End Pop", size, owner.endPop), true
		}
		if has(bgpls.USP) && i == last {
			err = exceeds(s.owner, "Max End Pop", size, owner.endPop)
		}
		if has(bgpls.USD) && i == last {
			err = exceeds(s.owner, "Max End D", size, owner.endDecap)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
