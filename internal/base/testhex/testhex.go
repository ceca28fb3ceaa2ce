// Package testhex lets tests lay out bytes by hand.
package testhex

import (
	"encoding/hex"
	"strings"
)

// Bytes decodes hex digits, ignoring white space. It panics on anything else.
func Bytes(digits ...string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(strings.Join(digits, "")), ""))
	if err != nil {
		panic(err)
	}
	return data
}
