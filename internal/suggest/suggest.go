// Package suggest finds what a misspelt word was meant to be.
package suggest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns up to count of the known words, the most alike first.
func Nearest(word string, known []string, count int) []string {
	const longestCompared = 128 // the distance takes time by the product of the lengths
	word = strings.ToLower(word[:min(len(word), longestCompared)])
	distances := make(map[string]int, len(known))
	for _, candidate := range known {
		distances[candidate] = levenshtein.ComputeDistance(word, strings.ToLower(candidate))
	}
	ranked := slices.Compact(slices.SortedFunc(slices.Values(known), func(a, b string) int {
		return cmp.Or(cmp.Compare(distances[a], distances[b]), cmp.Compare(a, b))
	}))
	return ranked[:min(count, len(ranked))]
}
