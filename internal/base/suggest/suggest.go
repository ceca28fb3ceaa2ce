// Package suggest finds what a misspelt word was meant to be.
package suggest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns up to count of the known words that are near the word, the most alike first. There may be none.
func Nearest(word string, known []string, count int) []string {
	const longestCompared = 128 // the distance takes time by the product of the lengths
	word = strings.ToLower(word[:min(len(word), longestCompared)])
	type candidate struct {
		distance int
		word     string
	}
	var best []candidate
	for _, other := range known {
		distance, isNear := compare(word, strings.ToLower(other))
		if !isNear {
			continue
		}
		c := candidate{distance, other}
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

// Hint is the end of a message about an unknown word. It is empty if no known word is near.
func Hint(word string, known []string) string {
	const shown = 3
	nearest := Nearest(word, known, shown)
	if len(nearest) == 0 {
		return ""
	}
	return ": the nearest known are " + strings.Join(nearest, ", ")
}

// compare takes as near a slip in every third letter, two letters swapped, and a name with or without its domain.
func compare(word, other string) (distance int, isNear bool) {
	const mostSlips, shortestPart = 3, 4
	distance = levenshtein.ComputeDistance(word, other)
	short, long := word, other
	if len(short) > len(long) {
		short, long = long, short
	}
	return distance, distance <= min(mostSlips, max(1, (len(long)+1)/3)) ||
		distance == 2 && haveSameLetters(word, other) ||
		len(short) >= shortestPart && strings.Contains(long, short)
}

func haveSameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]rune(a))), slices.Sorted(slices.Values([]rune(b))))
}
