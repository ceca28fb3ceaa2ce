// Package tedlinks goes through the links of a snapshot. It yields the snapshot's own records, which can be compared by address.
package tedlinks

import (
	"iter"

	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Of yields the links that leave some nodes.
func Of(nodes ...*ted.Node) iter.Seq[*ted.Link] {
	return func(yield func(*ted.Link) bool) {
		for _, node := range nodes {
			for i := range node.Links {
				if !yield(&node.Links[i]) {
					return
				}
			}
		}
	}
}

// From yields the links that leave a router, in every area and topology.
func From(snapshot *ted.Snapshot, router *ted.Router) iter.Seq[*ted.Link] {
	return func(yield func(*ted.Link) bool) {
		for _, id := range router.Nodes {
			for link := range Of(snapshot.Nodes()[id]) {
				if !yield(link) {
					return
				}
			}
		}
	}
}
