package srpolicy_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
)

// These UPDATEs are as GoBGP v3.37 and v4.12 sent them, and ExaBGP reads them as the table below says.
const (
	plain = "ffffffffffffffffffffffffffffffff007c02000000654001010040020040050400000064800e1600014904c000020100600000000100000064c633640bc010" +
		"080102c00002020000c01730000f002c0c060000000000640d06000003a990008000190009060000000000010106000003e830ff0106000003e8b0ff"
	weighted = "ffffffffffffffffffffffffffffffff00b4020000009d4001010040020040050400000064800e1600014904c000020100600000000200000064c633640bc010" +
		"080102c00002020000c01768000f00640c060000000000c80d06000003a990000f02050082000500676f6c648100050066617374800021000906000000000003" +
		"0106000003e830ff0106000005dc10ff0106000003e8b0ff8000190009060000000000010106000003e850ff0106000003e8b0ff"
	srv6 = "ffffffffffffffffffffffffffffffff010002000000e94001010040020040050400000064800e2e0002491020010db800000000000000000000000100c00000" +
		"0003000000c820010db8000b00000000000000000001c010080102c00002020000c0179c000f00980c060000000000c8141a200020010db80001e00000000000" +
		"00000000000e00002010104082000500676f6c6481000500666173748000410009060000000000030d1a100020010db800030000000000000000000000300000" +
		"201000500d1a100020010db8000b00000000000000000000003000002010005080001d0009060000000000010d12000020010db8000b00000000000000000000"
	untargeted = "ffffffffffffffffffffffffffffffff007002000000594001010040020040050400000064c00804ffffff02800e1600014904c0000201006000000004000000" +
		"64c633640bc01728000f00240c060000000000640d06000003a990008000110009060000000000010106000003e8b0ff"
)

// report is laid out from RFC 9857.
const report = "ffffffffffffffffffffffffffffffff00d102000000ba900e004e40044704c00002fe000005004109000000000000000001000018020000040000fde8020400" +
	"04c000020204040004c6336401022a001802000000c633640b000000640000fde8c0000201000000014001010040020040050400000064901d005604b1000c40" +
	"00000003a9900003a9900004b2000805005800000000c804b300046661737404b5002678000000000000000000000104b600090100f00003e830000004b60009" +
	"0100f00003e8b0000004bd0004676f6c64"

func labels(values ...bgpls.Label) (segments []srpolicy.Segment) {
	for _, value := range values {
		segments = append(segments, srpolicy.Segment{SID: pathcomp.LabelSID(value)})
	}
	return segments
}

func sid(text string, behavior bgpls.Behavior, function, argument uint8) srpolicy.Segment {
	s := srpolicy.Segment{SID: pathcomp.AddressSID(netip.MustParseAddr(text)), Behavior: behavior}
	if behavior != 0 {
		s.Structure = bgpls.Some(bgpls.SIDStructure{Block: 32, Node: 16, Function: function, Argument: argument})
	}
	return s
}

var (
	headend, endpoint = netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("198.51.100.11")
	binding           = bgpls.Some(labels(15001)[0])

	knownGood = []struct {
		update string
		nlri   srpolicy.NLRI
		target netip.Addr
		path   srpolicy.CandidatePath
	}{
		{plain, srpolicy.NLRI{Distinguisher: 1, Color: 100, Endpoint: endpoint}, headend, srpolicy.CandidatePath{
			Preference: 100, Binding: binding, Lists: []srpolicy.SegmentList{{Weight: 1, Segments: labels(16003, 16011)}},
		}},
		{weighted, srpolicy.NLRI{Distinguisher: 2, Color: 100, Endpoint: endpoint}, headend, srpolicy.CandidatePath{
			Preference: 200, Binding: binding, Options: srpolicy.Options{Priority: bgpls.Some[uint8](5), PolicyName: "gold", Name: "fast"},
			Lists: []srpolicy.SegmentList{{Weight: 3, Segments: labels(16003, 24001, 16011)}, {Weight: 1, Segments: labels(16005, 16011)}},
		}},
		{srv6, srpolicy.NLRI{Distinguisher: 3, Color: 200, Endpoint: netip.MustParseAddr("2001:db8:b::1")}, headend, srpolicy.CandidatePath{
			Preference: 200, Binding: bgpls.Some(sid("2001:db8:1:e000::", 14, 16, 64)), Options: srpolicy.Options{PolicyName: "gold", Name: "fast"},
			Lists: []srpolicy.SegmentList{
				{Weight: 3, Segments: []srpolicy.Segment{sid("2001:db8:3::", 48, 0, 80), sid("2001:db8:b::", 48, 0, 80)}},
				{Weight: 1, Segments: []srpolicy.Segment{sid("2001:db8:b::", 0, 0, 0)}},
			},
		}},
		{untargeted, srpolicy.NLRI{Distinguisher: 4, Color: 100, Endpoint: endpoint}, netip.Addr{}, srpolicy.CandidatePath{
			Preference: 100, Binding: binding, Lists: []srpolicy.SegmentList{{Weight: 1, Segments: labels(16011)}},
		}},
	}
)

func TestKnownGoodUpdates(t *testing.T) {
	const attributesAt, reach = 23, 14
	for _, c := range knownGood {
		var got srpolicy.Route
		for rest := testhex.Bytes(c.update)[attributesAt:]; len(rest) > 0; {
			code, value, after, err := srpolicy.CutAttribute(rest)
			if err != nil {
				t.Fatal(err)
			}
			if got.SetAttribute(code, value); code == reach {
				nlri := value[5+value[3]:]
				if got.NLRI, _, err = srpolicy.CutNLRI(nlri); err != nil || !bytes.Equal(c.nlri.Bytes(), nlri) {
					t.Errorf("%s is encoded as %x, not %x: %v", c.nlri, c.nlri.Bytes(), nlri, err)
				}
			}
			rest = after
		}
		if want := (srpolicy.Route{NLRI: c.nlri, Target: c.target, Tunnel: c.path.Tunnel()}); !reflect.DeepEqual(got, want) {
			t.Errorf("the UPDATE has %s for %s with %x, want %s for %s with %x", got, got.Target, got.Tunnel, want, want.Target, want.Tunnel)
		}
		if path, err := srpolicy.DecodeTunnel(got.Tunnel); err != nil || !reflect.DeepEqual(*path, c.path) {
			t.Errorf("%s: got %+v, %v", c.nlri, path, err)
		}
	}
}

func TestExplicitNull(t *testing.T) {
	var path srpolicy.CandidatePath
	if err := path.ExplicitNull.UnmarshalText([]byte("Both")); err != nil || fmt.Sprintf("%x", path.Tunnel()) != "000f000d0c060000000000000e03000003" {
		t.Errorf("got %x, %v", path.Tunnel(), err)
	}
	if err := path.ExplicitNull.UnmarshalText(nil); err == nil {
		t.Error("no name was taken for one")
	}
}

func TestTheLongestListFitsWithEveryOption(t *testing.T) {
	name := strings.Repeat("x", 63)
	for _, c := range []struct {
		dataplane pathcomp.Dataplane
		segment   srpolicy.Segment
	}{{pathcomp.MPLS, labels(16)[0]}, {pathcomp.SRv6, sid("::1", 0, 0, 0)}, {pathcomp.SRv6, sid("::1", 1, 0, 0)}} {
		path := srpolicy.CandidatePath{
			Binding: bgpls.Some(c.segment), Options: srpolicy.Options{ExplicitNull: 1, Priority: bgpls.Some[uint8](1), PolicyName: name, Name: name},
			Lists: []srpolicy.SegmentList{{Segments: slices.Repeat([]srpolicy.Segment{c.segment}, srpolicy.MostSIDs(c.dataplane, c.segment.Structure.Present))}},
		}
		if size := len(path.Tunnel()); size > srpolicy.LargestTunnel || size < srpolicy.LargestTunnel-100 {
			t.Errorf("%+v takes %d bytes", c, size)
		}
	}
}

func TestMalformedTunnels(t *testing.T) {
	for _, text := range []string{"", "000e0000", "000f0001", "000f00010c", "000f00028000", "000f00040c020000", "000f00040d020000", "000f0006800003000300", "000f00026300"} {
		if _, err := srpolicy.DecodeTunnel(testhex.Bytes(text)); !errors.Is(err, srpolicy.ErrMalformed) {
			t.Errorf("%s gave %v", text, err)
		}
	}
}

func reportIn(update []byte) (srpolicy.Report, bool) {
	u, err := bgpls.DecodeUpdate(update, false)
	if err != nil || len(u.Announced) == 0 {
		return srpolicy.Report{}, false
	}
	return srpolicy.ReportOf(&u.Announced[0].NLRI, u.Attribute)
}

func TestReports(t *testing.T) {
	const flagsOfTheSample = "05005800"
	for flags, state := range map[string]srpolicy.State{
		"5800": srpolicy.Active, "1800": srpolicy.Valid, "1000": srpolicy.Down, "9800": srpolicy.Down, "5020": srpolicy.Down, "0800": srpolicy.Unknown,
	} {
		want := srpolicy.Report{
			NLRI: knownGood[0].nlri, Headend: []netip.Addr{headend, netip.MustParseAddr("198.51.100.1")}, State: state,
			SIDs: []pathcomp.SID{pathcomp.LabelSID(16003), pathcomp.LabelSID(16011)},
		}
		if got, ok := reportIn(testhex.Bytes(strings.Replace(report, flagsOfTheSample, "0500"+flags, 1))); !ok || !reflect.DeepEqual(got, want) {
			t.Errorf("flags %s: got %+v, want %+v", flags, got.State, state)
		}
	}
	if got, ok := reportIn(testhex.Bytes(strings.Replace(report, "022a001802", "022a001803", 1))); ok {
		t.Errorf("a configured path was taken for %v", got)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range knownGood {
		f.Add(c.path.Tunnel())
	}
	f.Add(testhex.Bytes(report))
	f.Fuzz(func(t *testing.T, b []byte) {
		_, _ = reportIn(b)
		_, _, _, _ = srpolicy.CutAttribute(b)
		if nlri, rest, err := srpolicy.CutNLRI(b); err == nil && !bytes.Equal(append(nlri.Bytes(), rest...), b) {
			t.Errorf("%x was read as %s", b, nlri)
		}
		if path, err := srpolicy.DecodeTunnel(b); err == nil && len(b) <= srpolicy.LargestTunnel {
			if again, err := srpolicy.DecodeTunnel(path.Tunnel()); err != nil || !reflect.DeepEqual(again, path) {
				t.Errorf("%+v came back as %+v, %v", path, again, err)
			}
		}
	})
}
