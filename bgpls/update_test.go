package bgpls_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
)

var (
	addr       = netip.MustParseAddr
	sameValues = cmp.Options{cmpopts.EquateComparable(netip.Addr{}, netip.Prefix{}), cmpopts.EquateEmpty()}

	r1   = bgpls.NodeDescriptor{IGPID: "\x00\x00\x00\x00\x00\x01"}
	sid  = addr("fc00:0:1:e000::")
	node = bgpls.NLRI{Type: bgpls.NodeNLRI, Protocol: bgpls.ISISLevel2, Local: r1}
)

const (
	sidHex  = "fc0000000001e0000000000000000000"
	r1Hex   = "0100 000a 0203 0006 000000000001"
	nodeHex = "0001 0017 02 0000000000000000" + r1Hex
)

func pathAttribute(code int, value string) string {
	return fmt.Sprintf("80 %02x %02x %s", code, len(testhex.Bytes(value)), value)
}

func update(attributes string) []byte {
	size := len(testhex.Bytes(attributes))
	return testhex.Bytes("ffffffffffffffffffffffffffffffff", fmt.Sprintf("%04x 02 0000 %04x", 23+size, size), attributes)
}

func announcement(nlris, attribute string) []byte {
	attributes := pathAttribute(14, "4004 47 04 c0000201 00"+nlris) + "40 01 01 00  40 02 00  40 05 04 00000064"
	if attribute != "" {
		attributes += pathAttribute(29, attribute)
	}
	return update(attributes)
}

func announce(nlri bgpls.NLRI, attribute *bgpls.Attribute) *bgpls.Update {
	return &bgpls.Update{Announced: []bgpls.Route{{NLRI: nlri}}, Attribute: attribute, NextHop: addr("192.0.2.1")}
}

func decode(t *testing.T, message []byte) *bgpls.Update {
	t.Helper()
	u, err := bgpls.DecodeUpdate(message, false)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func checkBothWays(t *testing.T, message []byte, want *bgpls.Update, decodeOnly bool) {
	t.Helper()
	got, err := bgpls.DecodeUpdate(message, want.AddPath)
	if diff := cmp.Diff(want, got, sameValues); err != nil || diff != "" {
		t.Errorf("decoding: error %v, difference (-want +got):\n%s", err, diff)
	}
	if encoded, err := want.AppendBinary(nil); !decodeOnly && (err != nil || !bytes.Equal(encoded, message)) {
		t.Errorf("encoding: error %v\n got %x\nwant %x", err, encoded, message)
	}
}

var nlriCases = []struct {
	name, hex string
	value     bgpls.NLRI
}{
	{
		"OSPF node with every descriptor",
		"0001 0035 03 0000000000000007 0100 0028 0200 0004 0000fde8 0201 0004 00000000 0202 0004 00000001 0203 0004 0a000001 fde8 0004 01020304",
		bgpls.NLRI{Type: bgpls.NodeNLRI, Protocol: bgpls.OSPFv2, Instance: 7, Local: bgpls.NodeDescriptor{
			AS: bgpls.Some[uint32](65000), Identifier: bgpls.Some[uint32](0), Area: bgpls.Some[uint32](1),
			IGPID: "\x0a\x00\x00\x01", Unknown: "\xfd\xe8\x00\x04\x01\x02\x03\x04",
		}},
	},
	{
		"link to a pseudonode",
		"0002 0048 02 0000000000000000" + r1Hex + "0101 000b 0203 0007 00000000000203" +
			"0102 0008 00000001 00000002  0103 0004 0a000001  0104 0004 0a000002  0107 0002 0002",
		bgpls.NLRI{
			Type: bgpls.LinkNLRI, Protocol: bgpls.ISISLevel2, Local: r1, Topology: 2,
			Remote: bgpls.NodeDescriptor{IGPID: "\x00\x00\x00\x00\x00\x02\x03"},
			Link:   bgpls.LinkDescriptor{IDs: bgpls.Some(bgpls.LinkIDs{Local: 1, Remote: 2}), LocalIPv4: addr("10.0.0.1"), RemoteIPv4: addr("10.0.0.2")},
		},
	},
	{
		"IPv4 prefix", "0003 0024 03 0000000000000000" + r1Hex + "0108 0001 02  0109 0004 17 0a0102",
		bgpls.NLRI{Type: bgpls.IPv4PrefixNLRI, Protocol: bgpls.OSPFv2, Local: r1, RouteType: 2, Prefix: netip.MustParsePrefix("10.1.2.0/23")},
	},
	{
		"IPv6 default route", "0004 001c 02 0000000000000000" + r1Hex + "0109 0001 00",
		bgpls.NLRI{Type: bgpls.IPv6PrefixNLRI, Protocol: bgpls.ISISLevel2, Local: r1, Prefix: netip.MustParsePrefix("::/0")},
	},
	{
		"SRv6 SID", "0006 0031 02 0000000000000000" + r1Hex + "0107 0002 0000  0206 0010" + sidHex,
		bgpls.NLRI{Type: bgpls.SRv6SIDNLRI, Protocol: bgpls.ISISLevel2, Local: r1, SID: sid},
	},
	{"unknown type", "0063 0002 abcd", bgpls.NLRI{Type: 99, Unknown: "\xab\xcd"}},
}

func TestNLRIBothWays(t *testing.T) {
	for _, c := range nlriCases {
		t.Run(c.name, func(t *testing.T) {
			checkBothWays(t, announcement(c.hex, ""), announce(c.value, nil), false)
			checkBothWays(t, update(pathAttribute(15, "4004 47"+c.hex)), &bgpls.Update{Withdrawn: []bgpls.Route{{NLRI: c.value}}}, false)
		})
	}
}

func TestSRv6SIDWithoutTopology(t *testing.T) {
	want := announce(bgpls.NLRI{Type: bgpls.SRv6SIDNLRI, Protocol: bgpls.ISISLevel2, Local: r1, SID: sid}, nil)
	checkBothWays(t, announcement("0006 002b 02 0000000000000000"+r1Hex+"0206 0010"+sidHex, ""), want, true)
}

func TestEndOfRIB(t *testing.T) {
	checkBothWays(t, update("80 0f 03 4004 47"), &bgpls.Update{EndOfRIB: true}, false)
}

func TestAddPath(t *testing.T) {
	want := &bgpls.Update{AddPath: true, Withdrawn: []bgpls.Route{{NLRI: node, PathID: 9}}}
	checkBothWays(t, update(pathAttribute(15, "4004 47 00000009"+nodeHex)), want, false)
}

func TestMalformedNLRICostsOnlyItself(t *testing.T) {
	for name, bad := range map[string]string{
		"no header":       "0001 0002 0200",
		"no local node":   "0001 0009 02 0000000000000000",
		"no remote node":  "0002 0017 02 0000000000000000" + r1Hex,
		"no prefix":       "0003 0017 02 0000000000000000" + r1Hex,
		"prefix too long": "0003 0020 02 0000000000000000" + r1Hex + "0109 0005 21 0a000001",
	} {
		t.Run(name, func(t *testing.T) {
			u := decode(t, announcement(bad+nodeHex, "0402 0001 61"))
			if len(u.Announced) != 1 || u.Announced[0].NLRI != node || u.Attribute.Name != "a" {
				t.Errorf("the good NLRI beside it was not kept: %+v", u)
			}
			if !errors.Is(errors.Join(u.Faults...), bgpls.ErrNLRILost) {
				t.Errorf("faults %v, want a lost NLRI", u.Faults)
			}
		})
	}
}

func TestUnreadableMessages(t *testing.T) {
	for name, c := range map[string]struct {
		message []byte
		cause   error
	}{
		"short":                  {[]byte{0xff}, bgpls.ErrTruncated},
		"no marker":              {make([]byte, 23), bgpls.ErrValue},
		"trailing byte":          {append(update(""), 0), bgpls.ErrLength},
		"attribute past the end": {update("80 0e 09 4004"), bgpls.ErrTruncated},
		"NLRI past the end":      {announcement("0001 00ff 02", ""), bgpls.ErrTruncated},
		"keepalive":              {testhex.Bytes("ffffffffffffffffffffffffffffffff 0013 04"), bgpls.ErrNotLinkState},
		"IPv6 unicast":           {update("80 0f 03 0002 01"), bgpls.ErrNotLinkState},
	} {
		if _, err := bgpls.DecodeUpdate(c.message, false); !errors.Is(err, c.cause) {
			t.Errorf("%s: error %v, want %v", name, err, c.cause)
		}
	}
}

func TestOtherFamiliesCostNoAllocation(t *testing.T) {
	message := update(pathAttribute(14, "0002 01 10 20010db8000000000000000000000001 00 20 20010db8"))
	if n := testing.AllocsPerRun(10, func() { _, _ = bgpls.DecodeUpdate(message, false) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestOversizeUpdateIsRefused(t *testing.T) {
	huge := announce(node, &bgpls.Attribute{Unknown: []bgpls.TLV{{Type: 65000, Value: make([]byte, 1<<16)}}})
	if _, err := huge.AppendBinary(nil); !errors.Is(err, bgpls.ErrTooLong) {
		t.Errorf("error %v, want ErrTooLong", err)
	}
}

func FuzzDecodeUpdate(f *testing.F) {
	for _, c := range attributeCases {
		f.Add(announcement(nodeHex, c.hex))
	}
	for _, c := range nlriCases {
		f.Add(announcement(c.hex, ""))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		first, err := bgpls.DecodeUpdate(message, false)
		if err != nil || len(first.Announced) == 0 {
			return
		}
		encoded, err := first.AppendBinary(nil)
		if err != nil {
			return
		}
		first.Faults = nil
		if diff := cmp.Diff(first, decode(t, encoded), sameValues); diff != "" {
			t.Error(diff)
		}
	})
}
