package integration

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A reading has the values of a message by their paths in tshark's JSON, such
// as "reach.local.asn". The values of a path are in the order of the message.
type reading map[string][]string

func (r reading) add(path string, values ...any) {
	for _, value := range values {
		switch v := value.(type) {
		case float64:
			value = strconv.FormatFloat(v, 'f', 0, 64)
		case bool:
			value = map[bool]int{true: 1}[v]
		}
		r[path] = append(r[path], fmt.Sprint(value))
	}
}

func (r reading) flatten(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, inner := range value {
			r.flatten(strings.TrimPrefix(path+"."+strings.TrimSuffix(key, "99"), "."), inner)
		}
	case []any:
		for _, inner := range value {
			r.flatten(path, inner)
		}
	default:
		r.add(path, value)
	}
}

func addPresent[T comparable](r reading, path string, value bgpls.Optional[T]) {
	if value.Present {
		r.add(path, value.Value)
	}
}

func (r reading) addAddress(path string, address netip.Addr) {
	if address.IsValid() {
		r.add(path, address)
	}
}

func TestCorpusDecodesAsTsharkDoes(t *testing.T) {
	for directory, read := range map[string]func(*testing.T, []byte) reading{"corpus/bgpls/": readUpdate, "corpus/pcep/": readPCEP} {
		messages := 0
		for line := range strings.Lines(recording(t, directory+"expected.jsonl")) {
			var decoded map[string]any
			must(t, json.Unmarshal([]byte(line), &decoded))
			want := reading{}
			want.flatten("", decoded)
			file, number := want["file"][0], int(decoded["line"].(float64))
			message := testhex.Bytes(strings.Split(recording(t, directory+file), "\n")[number-1])
			got := read(t, message)
			got.add("file", file)
			got.add("line", number)
			got.add("length", len(message))
			for path, values := range want {
				if !slices.Equal(got[path], values) {
					t.Errorf("%s:%d: %s is %v, and for tshark %v", file, number, path, got[path], values)
				}
			}
			messages++
		}
		if messages == 0 {
			t.Errorf("%s has no message", directory)
		}
	}
}

func readUpdate(t *testing.T, message []byte) reading {
	t.Helper()
	update, err := bgpls.DecodeUpdate(message, false)
	must(t, err)
	if len(update.Faults) > 0 {
		t.Error(update.Faults)
	}
	r := reading{}
	r.add("end_of_rib", update.EndOfRIB)
	for path, routes := range map[string][]bgpls.Route{"reach.": update.Announced, "unreach.": update.Withdrawn} {
		for _, route := range routes {
			r.addNLRI(path, route.NLRI)
		}
	}
	if a := update.Attribute; a != nil {
		r.addAttribute(a)
		r.addSIDs(a)
		r.addKept(a.Unknown)
	}
	return r
}

func (r reading) addNLRI(path string, n bgpls.NLRI) {
	if r.add(path+"type", int(n.Type)); n.Type == bgpls.SRv6SIDNLRI {
		return // tshark reads no further
	}
	r.add(path+"protocol", int(n.Protocol))
	r.add(path+"identifier", n.Instance)
	for end, d := range map[string]bgpls.NodeDescriptor{"local.": n.Local, "remote.": n.Remote} {
		addPresent(r, path+end+"asn", d.AS)
		addPresent(r, path+end+"bgp_ls_id", d.Identifier)
		addPresent(r, path+end+"ospf_area", d.Area)
		if d.IGPID != "" {
			r.add(path+end+"igp_router_id", hex.EncodeToString([]byte(d.IGPID)))
		}
	}
	r.addAddress(path+"ipv4_interface", n.Link.LocalIPv4)
	r.addAddress(path+"ipv4_neighbor", n.Link.RemoteIPv4)
	r.addAddress(path+"ipv6_interface", n.Link.LocalIPv6)
	r.addAddress(path+"ipv6_neighbor", n.Link.RemoteIPv6)
	r.addLinkIDs(path, n.Link.IDs)
	r.add(path+"mt_id", n.Topology)
	if n.Prefix.IsValid() {
		r.add(path+"prefix", n.Prefix)
	}
	if n.RouteType != 0 {
		r.add(path+"ospf_route_type", int(n.RouteType))
	}
}

func (r reading) addLinkIDs(path string, ids bgpls.Optional[bgpls.LinkIDs]) {
	if ids.Present {
		r.add(path+"link_local_id", ids.Value.Local)
		r.add(path+"link_remote_id", ids.Value.Remote)
	}
}

func (r reading) addAttribute(a *bgpls.Attribute) {
	r.add("attr.node_name", a.Name)
	for _, id := range a.RouterIDs {
		r.add("attr.local_router_id", id)
	}
	addPresent(r, "attr.igp_metric", a.IGPMetric)
	addPresent(r, "attr.prefix_metric", a.PrefixMetric)
	r.addLinkIDs("attr.", a.LinkIDs)
	r.addTE("attr.", a.TE)
	for _, asla := range a.ASLAs {
		r.add("attr.asla.sabm", hex.EncodeToString(asla.StandardMask))
		r.addTE("attr.asla.", asla.TE)
	}
	for path, msds := range map[string]bgpls.MSDs{"attr.node_msd": a.NodeMSD, "attr.link_msd": a.LinkMSD} {
		for _, msd := range msds {
			r.add(path, int(msd.Type), msd.Value)
		}
	}
	for _, algorithm := range a.Algorithms {
		r.add("attr.sr_algorithms", int(algorithm))
	}
	for _, d := range a.Definitions {
		r.add("attr.fad.algorithm", int(d.Algorithm))
		r.add("attr.fad.metric_type", int(d.Metric))
		r.add("attr.fad.calc_type", d.Calculation)
		r.add("attr.fad.priority", d.Priority)
		r.addMask("attr.fad.include_any", d.IncludeAny)
		r.addMask("attr.fad.exclude_any", d.ExcludeAny)
	}
}

func (r reading) addMask(path string, groups bgpls.AdminGroups) {
	if wire, _ := binary.Append(nil, binary.BigEndian, []uint32(groups)); len(wire) > 0 {
		r.add(path, hex.EncodeToString(wire))
	}
}

func (r reading) addTE(path string, te bgpls.TE) {
	addPresent(r, path+"te_metric", te.TEMetric)
	r.add(path+"admin_group", append(te.AdminGroups, 0)[0])
	r.addMask(path+"ext_admin_group", te.AdminGroups)
	r.add(path+"delay", te.Delay.Value.Microseconds)
	r.add(path+"delay_min", te.DelayRange.Value.Min)
	r.add(path+"delay_max", te.DelayRange.Value.Max)
	for _, group := range te.SRLGs {
		r.add(path+"srlg", group)
	}
}

func (r reading) addSIDs(a *bgpls.Attribute) {
	for path, block := range map[string]bgpls.LabelBlock{"attr.srgb.": a.SRGB, "attr.srlb.": a.SRLB} {
		for _, labels := range block.Ranges {
			r.add(path+"base", labels.First)
			r.add(path+"size", labels.Size)
		}
	}
	for _, sid := range a.AdjacencySIDs {
		if sid.Neighbor == "" { // tshark reads no LAN Adj-SID
			r.add("attr.adj_sid.flags", sid.Flags)
			r.add("attr.adj_sid.weight", sid.Weight)
			r.add("attr.adj_sid.label", sid.SID.Value)
		}
	}
	for _, sid := range a.PrefixSIDs {
		r.add("attr.prefix_sid.flags", sid.Flags)
		r.add("attr.prefix_sid.algorithm", int(sid.Algorithm))
		r.add("attr.prefix_sid.index", sid.SID.Value)
	}
}

// addKept checks that the TLVs without a field are kept whole.
func (r reading) addKept(tlvs []bgpls.TLV) {
	for _, tlv := range tlvs {
		switch tlv.Type {
		case 263:
			for id := range slices.Chunk(tlv.Value, 2) {
				r.add("attr.mt_id", binary.BigEndian.Uint16(id)&0xfff)
			}
		case 1027:
			r.add("attr.isis_area", hex.EncodeToString(tlv.Value))
		case 1030, 1031:
			address, _ := netip.AddrFromSlice(tlv.Value)
			r.add("attr.remote_router_id", address)
		case 1089:
			r.add("attr.max_bandwidth", float64(math.Float32frombits(binary.BigEndian.Uint32(tlv.Value))))
		case 1090:
			r.add("attr.max_reservable_bandwidth", float64(math.Float32frombits(binary.BigEndian.Uint32(tlv.Value))))
		case 1116:
			r.add("attr.delay_variation", binary.BigEndian.Uint32(tlv.Value))
		}
	}
}

func readPCEP(t *testing.T, wire []byte) reading {
	t.Helper()
	message, err := pcep.ReadMessage(bytes.NewReader(wire))
	must(t, err)
	r := reading{}
	r.add("type", int(message.Type))
	for _, object := range message.Objects {
		r.add("object_classes", int(object.Class()))
		switch body := object.Body.(type) {
		case *pcep.Open:
			r.addOpen(body)
		case *pcep.SRP:
			r.add("srp_id", body.ID)
			r.add("pst", int(body.SetupType))
		case *pcep.RP:
			r.add("request_id", body.RequestID)
			r.add("pst", int(body.SetupType))
		case *pcep.Endpoints:
			r.add("endpoints", body.Source, body.Destination)
		case *pcep.LSP:
			r.addLSP(body)
		case *pcep.ERO:
			r.addHops(body.Hops)
		case *pcep.Metric:
			r.add("metrics.type", int(body.Type))
			r.add("metrics.bound", body.Bound)
			r.add("metrics.value", float64(body.Value))
		case *pcep.Error:
			r.add("errors", int(body.Code>>8), int(body.Code&0xff))
		case *pcep.Close:
			r.add("close_reason", int(body.Reason))
		}
	}
	return r
}

func (r reading) addOpen(open *pcep.Open) {
	r.add("keepalive", open.Keepalive.Seconds())
	r.add("deadtimer", open.DeadTimer.Seconds())
	if c := open.Stateful; c != nil {
		r.add("stateful_flags", c.OtherFlags|map[bool]uint32{true: 1}[c.Update]|map[bool]uint32{true: 4}[c.Initiate])
	}
	if open.DraftSR != nil {
		r.add("msd", open.DraftSR.MSD)
	}
	for _, kind := range cmp.Or(open.SetupTypes, new(pcep.SetupTypeCapability)).Types {
		r.add("pst_capability", int(kind))
	}
}

func (r reading) addLSP(lsp *pcep.LSP) {
	for key, value := range map[string]any{
		"plsp_id": lsp.ID, "name": strings.TrimRight(lsp.Name, "\x00"), "delegate": lsp.Delegate, "sync": lsp.Sync, "remove": lsp.Remove,
		"administrative": lsp.AdminUp, "operational": int(lsp.State), "create": lsp.Create,
	} {
		r.add("lsp."+key, value)
	}
	if ids := lsp.Identifiers; ids != nil {
		r.add("lsp.sender", ids.Sender)
		r.add("lsp.endpoint", ids.Endpoint)
	}
}

func (r reading) addHops(hops []pcep.Hop) {
	for _, hop := range hops {
		if hop, ok := hop.(*pcep.SRHop); ok {
			label, _ := hop.Label()
			r.add("sr_ero.label", label)
			if r.add("sr_ero.nai_type", int(hop.NAI.Type)); hop.NAI.Remote.IsValid() {
				r.add("sr_ero.local", hop.NAI.Local)
				r.add("sr_ero.remote", hop.NAI.Remote)
			} else {
				r.addAddress("sr_ero.node", hop.NAI.Local)
			}
		}
	}
}

func TestCorpusFeedsEndInTheirCounts(t *testing.T) {
	r := newRig(t)
	for name, want := range map[string]string{
		"ospf-multiarea":    "nodes: 7, links: 22 (each direction counts), prefixes: 115",
		"isis-te-withdraws": "nodes: 6, links: 18 (",
		"isis-te-prerfc":    "nodes: 5, links: 18 (each direction counts), prefixes: 28",
		"isis-attr99":       "nodes: 4, links: 13 (each direction counts), prefixes: 23",
	} {
		capture := r.file("capture", recording(t, "corpus/bgpls/feed-"+name+".hex"))
		if got := r.run("ted", "--feed", capture); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		exported := r.file("exported", r.try("ted", "export", "--feed", capture).stdout)
		if before, after := r.run("ted", "-j", "--feed", capture), r.run("ted", "-j", "--feed", exported); before != after {
			t.Errorf("%s: its export is another topology", name)
		}
	}
}
