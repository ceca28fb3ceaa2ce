package drain

import (
	"slices"

	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// Avoiding adds to what a request avoids. An explicit list stays as it is.
func Avoiding(request pathcomp.Request, more pathcomp.Avoid) pathcomp.Request {
	if len(request.Explicit) == 0 && len(more.Routers)+len(more.Interfaces)+len(more.Between)+len(more.SRLGs) > 0 {
		request.Avoid = join(request.Avoid, more)
	}
	return request
}

// AvoidedBy returns all that is drained, and that a path neither crosses nor ends at.
func (s *Set) AvoidedBy(path *pathcomp.Path) pathcomp.Avoid {
	var places []int
	crossed := s.crossed(path)
	for i := 0; s != nil && path != nil && i < len(s.items); i++ {
		if !slices.Contains(crossed, i) && !s.items[i].isEndOf(path) {
			places = append(places, i)
		}
	}
	return s.avoidOf(places)
}

func (s *Set) avoidOf(places []int) (all pathcomp.Avoid) {
	for _, place := range places {
		one := &s.items[place].avoid
		all.Routers, all.Interfaces = append(all.Routers, one.Routers...), append(all.Interfaces, one.Interfaces...)
		all.Between, all.SRLGs = append(all.Between, one.Between...), append(all.SRLGs, one.SRLGs...)
	}
	return all
}

// Search is for one path, or for the two of a disjoint group.
type Search struct {
	// Compute returns the best paths that avoid so much more, each of its own.
	Compute func([2]pathcomp.Avoid) *pathcomp.Pair
	// Held are the valid lists that they have, or nil. Neither is moved onto anything drained that it now avoids.
	Held [2]*pathcomp.Path
	// Strict says that the two may not come closer to each other for the sake of a drain.
	Strict bool
}

// Result is the outcome of a search.
type Result struct {
	// Plain is what there would be without drains. Best has a path wherever that has one.
	Best, Plain *pathcomp.Pair
	Heeded      []Drained
}

// Around finds the best paths among those that cross no drained element that they could do without.
// It avoids only what turns out to be in the way, so a path that no drain concerns costs one computation.
func (s *Set) Around(search Search) Result {
	plain := search.Compute([2]pathcomp.Avoid{})
	if len(s.crossed(plain.Paths[0]))+len(s.crossed(plain.Paths[1])) == 0 {
		return Result{Best: plain, Plain: plain}
	}
	d := &detour{Search: search, set: s, plain: plain, best: plain}
	if !d.try(nil) {
		d.Held = [2]*pathcomp.Path{} // the two that they have cannot both stay
	}
	for open := d.open(d.best, d.avoided); len(open) > 0; open = d.open(d.best, d.avoided) {
		if (len(open) == 1 || !d.try(open)) && !d.try(open[:1]) {
			d.unavoidable = append(d.unavoidable, open[0])
		}
	}
	slices.Sort(d.heeded)
	return Result{Best: d.best, Plain: plain, Heeded: s.at(slices.Compact(d.heeded))}
}

// A crossing is one of the two paths on one item.
type crossing struct{ path, place int }

// A detour is a search under way.
type detour struct {
	Search
	set                  *Set
	plain, best          *pathcomp.Pair
	avoided, unavoidable []crossing
	heeded               []int
}

// open returns the crossings of a pair that have not been tried.
func (d *detour) open(pair *pathcomp.Pair, avoided []crossing) (open []crossing) {
	for i, path := range pair.Paths {
		for _, place := range d.set.crossed(path) {
			open = append(open, crossing{i, place})
		}
	}
	return without(without(open, avoided), d.unavoidable)
}

// try makes the best pair one that avoids some more, if there is one.
func (d *detour) try(more []crossing) bool {
	isHeld := func(c crossing) bool {
		return d.Held[c.path] == nil || slices.Contains(d.set.crossed(d.Held[c.path]), c.place)
	}
	pair, avoided := d.best, d.avoided
	for {
		if len(more) > 0 {
			avoided = slices.Concat(avoided, more)
			if pair = d.compute(avoided); !d.willDo(pair) {
				return false
			}
		}
		if more = slices.DeleteFunc(d.open(pair, avoided), isHeld); len(more) == 0 {
			d.best, d.avoided = pair, avoided
			return true
		}
	}
}

func (d *detour) compute(avoided []crossing) *pathcomp.Pair {
	var places [2][]int
	for _, c := range avoided {
		places[c.path], d.heeded = append(places[c.path], c.place), append(d.heeded, c.place)
	}
	return d.Compute([2]pathcomp.Avoid{d.set.avoidOf(places[0]), d.set.avoidOf(places[1])})
}

func (d *detour) willDo(pair *pathcomp.Pair) bool {
	for i, path := range d.plain.Paths {
		if path != nil && pair.Paths[i] == nil {
			return false
		}
	}
	return !d.Strict || d.plain.Met&^pair.Met == 0
}
