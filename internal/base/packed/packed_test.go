package packed_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
)

// digits is "123456789" in one stored block (RFC 1952 §2.3, RFC 1951 §3.2.4). Its CRC-32 is the check value, cbf43926.
var digits = testhex.Bytes("1f8b 08 00 00000000 00 ff", "01 0900 f6ff 313233343536373839", "2639f4cb 09000000")

func TestStoredFormIsGzip(t *testing.T) {
	if got, err := packed.Unpack(digits); string(got) != "123456789" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestPackingIsRepeatableAndLosesNothing(t *testing.T) {
	for _, data := range [][]byte{nil, bytes.Repeat([]byte(`{"name":"gold","color":100}`), 1000)} {
		stored := packed.Pack(data)
		if got, err := packed.Unpack(stored); !bytes.Equal(got, data) || err != nil {
			t.Errorf("%d bytes came back as %d, with %v", len(data), len(got), err)
		}
		if !bytes.Equal(stored, packed.Pack(data)) || len(stored) > 1000 {
			t.Errorf("%d bytes took %d, or differ the second time", len(data), len(stored))
		}
	}
}

func TestDamageIsNoticed(t *testing.T) {
	const firstBlockAt = 10
	for at := range digits {
		if _, err := packed.Unpack(digits[:at]); err == nil {
			t.Errorf("its first %d bytes were taken for the whole", at)
		}
	}
	for at := firstBlockAt; at < len(digits); at++ {
		damaged := slices.Clone(digits)
		damaged[at] ^= 1
		if _, err := packed.Unpack(damaged); err == nil {
			t.Errorf("a wrong bit in byte %d went unnoticed", at)
		}
	}
}
