// The race detector's pointer checks end the process at bbolt's casts of a damaged page.
//go:build !race

package store_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

// A damaged file is refused, or else is whole. Damage to the latest of bbolt's two
// first pages looks like a write that never ended, and so gives the state before it.
func FuzzFile(f *testing.F) {
	const page = 4096
	whole, want, directory := format1(f), storetest.Sample(f), f.TempDir()
	for at := 2 * page; at < len(whole); at += page {
		for _, within := range []int{0, 8, 10, 12, 16, 20, 24, 28, 40, 100} {
			f.Add(uint16(at+within), []byte{0x41})
		}
	}
	f.Fuzz(func(t *testing.T, at uint16, flips []byte) {
		content := bytes.Clone(whole)
		for i, flip := range flips {
			content[2*page+(int(at)-2*page+len(whole)-2*page+i)%(len(whole)-2*page)] ^= flip
		}
		if got, err := try(t, directory, content); err == nil && !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v", got)
		}
	})
}
