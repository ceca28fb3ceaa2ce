package pathcomp

import "slices"

// ownPrices is a copy of shared prices without the links that one request avoids.
type ownPrices struct {
	prices
	// original is what it is a copy of, but for the changed edges. A pair's searches all have the same.
	original *prices
	changed  [2][]int32
}

// prices takes what is avoided out of a copy, for which it may use the given memory.
func (t *task) prices(own *ownPrices) *prices {
	shared := t.sharedPrices()
	if len(t.shunned) == 0 {
		return shared
	}
	for _, d := range []direction{forward, backward} {
		list := &own.lists[d]
		if own.original != shared {
			list.first, list.edges, own.changed[d] = shared.lists[d].first, append(list.edges[:0], shared.lists[d].edges...), nil
		}
		for _, i := range own.changed[d] {
			list.edges[i] = shared.lists[d].edges[i]
		}
		own.changed[d] = own.changed[d][:0]
		for a := range t.shunned {
			near, _ := a.ends(d)
			i := list.first[near] + int32(slices.IndexFunc(t.edges[d][near], func(e edge) bool { return e.arc == a }))
			list.edges[i].cost, own.changed[d] = none, append(own.changed[d], i)
		}
	}
	own.original, own.approaches = shared, shared.approaches
	return &own.prices
}
