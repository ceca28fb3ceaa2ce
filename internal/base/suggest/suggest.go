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
	type candidate struct {
		distance int
		word     string
	}
	var best []candidate
	for _, other := range known {
		c := candidate{levenshtein.ComputeDistance(word, strings.ToLower(other)), other}
		at, isRepeat := slices.BinarySearchFunc(best, c, func(a, b candidate) int {
			return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.word, b.word))
		})
		if at < count && !isRepeat {
			best = slices.Insert(best[:min(len(best), count-1)], at, c)
		}
	}
	nearest := make([]string, len(best))
	for i, c := range best {
		nearest[i] = c.word
	}
	return nearest
}
