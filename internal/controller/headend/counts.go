package headend

import "sync/atomic"

// RequestCounts are the counters of RFC 7420 §4.1 that tell what became of
// requests. Unlike their peer, they are safe for concurrent use.
type RequestCounts struct {
	Received, Paths, NoPaths, Errors, Cancelled atomic.Uint64
	// Vectors counts SVEC objects.
	Vectors atomic.Uint64
}
