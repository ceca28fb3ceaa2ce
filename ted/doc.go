// Package ted folds BGP-LS feeds into a traffic engineering database.
//
// One goroutine owns a [DB] and its feeds, and takes a [Snapshot] after each
// batch of changes. A snapshot never changes and is safe for concurrent use;
// it shares with the one before whatever stayed the same, so callers must not
// modify anything that they reach through it.
//
// A [Node] is a router or LAN as one IGP area sees it, and a [Router] joins the
// nodes of one device. The package has no clock: its caller decides when a
// feed is complete, which are awaited, and when a lost one expires.
package ted
