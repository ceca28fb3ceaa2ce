// Package bitmask reads a mask of any length, such as extended admin groups (RFC 7308), as one number.
package bitmask

import (
	"math/big"
	"slices"
)

// Number takes words of 32 bits, the least significant first.
func Number(words []uint32) *big.Int {
	mask := new(big.Int)
	for _, word := range slices.Backward(words) {
		mask.Lsh(mask, 32).Add(mask, big.NewInt(int64(word)))
	}
	return mask
}
