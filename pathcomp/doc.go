// Package pathcomp finds the lowest-cost segment list that fits a
// head-end's maximum SID depth (MSD).
//
// A prefix segment follows every shortest path of the IGP, so each of those
// paths must meet the request, and the segment costs what its worst path
// costs. Among lists of equal cost the one with the fewest SIDs wins, then the
// one with the fewest adjacency SIDs. The same topology and request always
// give the same list.
//
// The package does no I/O and reads no clock. A [Planner] is safe for
// concurrent use.
package pathcomp
