package dump

import (
	"math"
	"slices"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/reencoded"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Table is the records of one neighbour.
type Table struct {
	Records []ted.Record
	Doubts  Doubts
}

// Gap is what is known of the time between a table and a dump.
type Gap struct {
	// Missed counts the UPDATEs that GoBGP got in it, or is Uncounted.
	Missed int
	// Surplus is how many more records the table had than GoBGP.
	Surplus int
	// Rejected counts the routes that GoBGP holds as loops. They are in a dump, and never come live.
	Rejected int
	// Discarded says that GoBGP could not parse some of those UPDATEs.
	Discarded bool
}

// Uncounted is for another BGP session, and for a host that gives no count.
const Uncounted = math.MaxInt

// Reconcile returns the table that a dump stands for. The earlier one, which may be empty, is the
// last that was known of the neighbour. The dump says which records went or changed, and it fills in the rest.
func (k Kind) Reconcile(dumped []ted.Record, earlier Table, gap Gap) Table {
	if gap.Missed == 0 && len(earlier.Records) > 0 {
		return earlier
	}
	m := merger{Kind: k, earlier: earlier.Records, bySlot: make(map[slot][]int, len(earlier.Records)), isTaken: make([]bool, len(earlier.Records))}
	for i := range earlier.Records {
		at := k.slotOf(&earlier.Records[i].Route)
		m.bySlot[at], m.changed = append(m.bySlot[at], i), max(m.changed, earlier.Records[i].Changed+1)
	}
	switch {
	case len(earlier.Records) == 0 && k.DropsTLVs:
		m.Doubts = NeverWhole
	case len(earlier.Records) == 0 && hidesRecords(dumped):
		m.Doubts = Merged
	case k.DropsTLVs || gap.Missed != Uncounted:
		m.Doubts = earlier.Doubts
	default:
		m.Doubts = earlier.Doubts & Merged
	}
	if gap.Discarded {
		m.Doubts |= Discarded
	}
	if gap.Rejected > 0 && gap.Surplus < 0 {
		// If no more routes are new than were rejected, they are those.
		known := slices.DeleteFunc(slices.Clone(dumped), func(r ted.Record) bool { return m.bySlot[k.slotOf(&r.Route)] == nil })
		if len(dumped)-len(known) <= min(gap.Rejected, -gap.Surplus) {
			dumped = known
		}
	}
	shown := make(map[slot]bool, len(m.bySlot))
	for i := range dumped {
		at := k.slotOf(&dumped[i].Route)
		slotted := m.bySlot[at]
		m.take(dumped[i], slotted, gap.Discarded)
		if len(slotted) > 0 {
			shown[at] = true
		}
	}
	withdrawals := m.settleUnshown(shown, gap.Surplus-(len(earlier.Records)-len(m.bySlot)))
	// Records with different attributes take an UPDATE each, and withdrawals one more (RFC 7606 §5.1).
	if gap.Missed > len(m.changes)+min(withdrawals, 1) || gap.Discarded {
		for _, i := range m.unsure {
			m.Records[i].Loss = max(m.Records[i].Loss, ted.MissedUpdates)
		}
	}
	return m.Table
}

type merger struct {
	Kind
	Table
	earlier []ted.Record
	bySlot  map[slot][]int
	isTaken []bool
	// changed is later than any earlier change, and changes has the attributes that the dump shows to be new.
	changed uint64
	changes map[string]struct{}
	// unsure are the records that look unchanged, where a change need not show.
	unsure []int
}

// take adds a dumped record, given the earlier ones of its slot.
func (m *merger) take(dumped ted.Record, slotted []int, mayBeDiscarded bool) {
	match := -1
	for _, i := range slotted {
		was := &m.earlier[i]
		if was.Route != dumped.Route && (!m.DropsTLVs || reencoded.Route(was.Route) != reencoded.Route(dumped.Route)) {
			continue
		}
		if attribute, isSure := m.mend(dumped.Attribute, was.Attribute); attribute == was.Attribute {
			m.keep(i, isSure)
			return
		}
		if match < 0 || was.Route == dumped.Route {
			match = i
		}
	}
	m.noteChange(dumped.Attribute)
	fresh, isNarrow := dumped, dumped.Attribute != nil && dumped.Attribute.NarrowMetric
	if fresh.Changed = m.changed; m.DropsTLVs || dumped.Attribute == nil && mayBeDiscarded {
		fresh.Loss = ted.LostTLVs
	}
	if match >= 0 {
		was := &m.earlier[match]
		attribute, isSure := m.mend(dumped.Attribute, was.Attribute)
		m.isTaken[match], fresh.Route, fresh.Loss = true, was.Route, ted.NoLoss
		if fresh.Attribute = attribute; !isSure {
			fresh.Loss = max(was.Loss, ted.MissedUpdates)
		}
		isNarrow = isNarrow && (was.Attribute == nil || fresh.Attribute.IGPMetric != was.Attribute.IGPMetric)
		if len(slotted) > 1 && m.DropsTLVs {
			m.Doubts |= Merged // the change may be another's
		}
	}
	if isNarrow {
		fresh.Loss, m.Doubts = ted.LostTLVs, m.Doubts|MaskedMetrics
	}
	m.Records = append(m.Records, fresh)
}

func (m *merger) keep(i int, isSure bool) {
	m.isTaken[i], m.Records = true, append(m.Records, m.earlier[i])
	if last := len(m.Records) - 1; isSure {
		m.Records[last].Loss = ted.NoLoss
	} else {
		m.unsure = append(m.unsure, last)
	}
}

func (m *merger) noteChange(attribute *bgpls.Attribute) {
	if len(m.earlier) == 0 {
		return
	}
	if m.changes == nil {
		m.changes = map[string]struct{}{}
	}
	encoded, _ := (&bgpls.Update{Announced: make([]bgpls.Route, 1), Attribute: attribute}).AppendBinary(nil)
	m.changes[string(encoded)] = struct{}{}
}

// settleUnshown decides on the earlier records that the dump lacks, and returns how many slots were withdrawn.
// GoBGP lacked some before too, and unless more than those are missing now, none went.
func (m *merger) settleUnshown(shown map[slot]bool, lackedBefore int) (withdrawals int) {
	if withdrawals = len(m.bySlot) - len(shown); withdrawals <= max(lackedBefore, 0) {
		withdrawals = 0
	} else if lackedBefore > 0 {
		m.Doubts |= Discarded
	}
	for i := range m.earlier {
		if m.isTaken[i] {
			continue
		}
		switch at := m.slotOf(&m.earlier[i].Route); {
		case shown[at] || withdrawals == 0:
			m.keep(i, false)
		case len(m.bySlot[at]) > 1:
			m.Doubts |= MergedWithdrawal
		}
	}
	return withdrawals
}
