package bgpls_test

import (
	"reflect"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
)

func attributeOf(t *testing.T, hex string) *bgpls.Attribute {
	t.Helper()
	return decode(t, announcement(nodeHex, hex)).Attribute
}

func TestMergeLosesNoField(t *testing.T) {
	for _, c := range attributeCases {
		if got := new(bgpls.Attribute).Merge(&c.value); !reflect.DeepEqual(got, &c.value) {
			t.Errorf("%s: an empty copy gains %+v", c.name, got)
		}
		if c.value.Merge(new(bgpls.Attribute)) != &c.value || c.value.Merge(new(c.value)) != &c.value {
			t.Errorf("%s: a copy that adds nothing makes a new attribute", c.name)
		}
	}
}

func TestMergePrefersItsOwnValues(t *testing.T) {
	own := attributeOf(t, "010a 0002 0103  0447 0003 00000a  0486 0008 00000000 00000007")
	other := attributeOf(t, "010a 0004 0109 2c02  0447 0001 19  0486 0008 40000000 00000007")
	want := attributeOf(t, "010a 0004 0103 2c02  0447 0003 00000a  0486 0008 40000000 00000007")
	if got := own.Merge(other); !reflect.DeepEqual(got, want) || own.PrefixSIDs[0].Flags != 0 {
		t.Errorf("got %+v from %+v, want %+v", got, own, want)
	}
}

func TestOverloadIsPerTopology(t *testing.T) {
	for hex, want := range map[string][2]bool{
		"0400 0001 80":                      {true, true},
		"0400 0001 80  0107 0004 0000 0002": {true, false},
		"0107 0004 8000 8002":               {false, true},
	} {
		if a := attributeOf(t, hex); [2]bool{a.IsOverloaded(0), a.IsOverloaded(2)} != want {
			t.Errorf("%s: want %v in topologies 0 and 2", hex, want)
		}
	}
}

func TestBandwidths(t *testing.T) {
	got := attributeOf(t, "0441 0004 4e9502f9  0442 0002 0000  045f 0004 3f800000").Bandwidths()
	if want := (bgpls.Bandwidths{Maximum: bgpls.Some[float32](1.25e9), Available: bgpls.Some[float32](1)}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
