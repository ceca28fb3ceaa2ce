package sim

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
)

// Receiver stands for a reflector with head-ends behind it that take SR Policies by BGP. No such
// router has been recorded, so it does as RFC 9830 and RFC 4724 say. Set its fields before it dials.
type Receiver struct {
	// AS is 0 for the network's.
	AS uint16
	// Graceful keeps the routes through a restart of the other end. LinkState lets its speaker send that.
	Graceful, LinkState bool
	// OnUpdate, if set, is given each whole message.
	OnUpdate func([]byte)

	mu      sync.Mutex
	routes  map[srpolicy.NLRI]srpolicy.Route
	stale   map[srpolicy.NLRI]bool
	changes int
	fault   error
}

const (
	capabilityRestart = 64
	reach, unreach    = 14, 15
)

// Dial is [DialBGP]. GoBGP v3 drops a session without a hold time at the first UPDATE that it sends.
func (r *Receiver) Dial(ctx context.Context, source netip.Addr, to netip.AddrPort) (*Speaker, error) {
	own := open{as: cmp.Or(r.AS, AS), holdTime: 90, capabilities: append(multiprotocol(1, srpolicy.SAFI), multiprotocol(2, srpolicy.SAFI)...)}
	if r.LinkState {
		own.capabilities = append(own.capabilities, multiprotocol(linkStateAFI, linkStateSAFI)...)
	}
	if r.Graceful {
		own.capabilities = append(own.capabilities, capabilityRestart, 2, 0, 120)
	}
	return dialBGP(ctx, source, to, own, r.serve)
}

func (r *Receiver) serve(conn net.Conn, theirOpen []byte) {
	isOffered, isForwarding := restartOf(theirOpen)
	r.flush(func(n srpolicy.NLRI) bool { return !isForwarding && r.stale[n] })
	for afi := range byte(2) {
		if r.Graceful && isOffered {
			_, _ = conn.Write(bgpMessage(bgpUpdate, []byte{0, 0, 0, 6, 0x80, unreach, 3, 0, afi + 1, srpolicy.SAFI})) // End-of-RIB
		}
	}
	for in := bufio.NewReader(conn); ; {
		switch kind, body, err := readBGP(in); {
		case err != nil && r.Graceful && isOffered:
			r.flush(func(n srpolicy.NLRI) bool {
				r.stale[n] = true
				return false
			})
			return
		case err != nil, kind == bgpNotification:
			r.flush(func(srpolicy.NLRI) bool { return true })
			return
		case kind == bgpKeepalive:
			_, _ = conn.Write(bgpMessage(bgpKeepalive, nil)) // a failure shows in the next read
		case kind == bgpUpdate:
			r.take(body)
		}
	}
}

// restartOf says whether an OPEN offers graceful restart for IPv4 SR Policy, and whether with the Forwarding State bit.
func restartOf(open []byte) (isOffered, isForwarding bool) {
	const optionsAt = 10
	for options := open[optionsAt:]; len(options) > 0; options = options[2+options[1]:] {
		for rest := options[2 : 2+options[1]]; len(rest) > 0; rest = rest[2+rest[1]:] {
			for at := 4; rest[0] == capabilityRestart && at < 2+int(rest[1]); at += 4 {
				if bytes.HasPrefix(rest[at:], []byte{0, 1, srpolicy.SAFI}) {
					return true, rest[at+3]&0x80 != 0
				}
			}
		}
	}
	return false, false
}

func (r *Receiver) flush(goes func(srpolicy.NLRI) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.routes == nil {
		r.routes, r.stale = map[srpolicy.NLRI]srpolicy.Route{}, map[srpolicy.NLRI]bool{}
	}
	for n := range r.routes {
		if goes(n) {
			r.remove(n)
		}
	}
}

func (r *Receiver) remove(n srpolicy.NLRI) {
	if _, isThere := r.routes[n]; isThere {
		r.changes++
	}
	delete(r.routes, n)
	delete(r.stale, n)
}

func (r *Receiver) take(update []byte) {
	if r.OnUpdate != nil {
		r.OnUpdate(bgpMessage(bgpUpdate, update))
	}
	var route srpolicy.Route
	var announced, withdrawn []byte
	for rest := update[4+binary.BigEndian.Uint16(update):]; len(rest) > 0; {
		code, value, after, _ := srpolicy.CutAttribute(rest)
		switch route.SetAttribute(code, value); {
		case code != reach && code != unreach || value[2] != srpolicy.SAFI:
		case code == reach:
			announced = value[5+value[3]:]
		case len(value) == 3:
			r.flush(func(n srpolicy.NLRI) bool { return r.stale[n] && n.Endpoint.Is4() == (value[1] == 1) })
		default:
			withdrawn = value[3:]
		}
		rest = after
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(withdrawn) > 0 && r.fault == nil {
		route.NLRI, withdrawn, r.fault = srpolicy.CutNLRI(withdrawn)
		r.remove(route.NLRI)
	}
	for len(announced) > 0 && r.fault == nil {
		route.NLRI, announced, r.fault = srpolicy.CutNLRI(announced)
		if old := r.routes[route.NLRI]; !old.HasPathOf(&route) {
			r.changes++
		}
		r.routes[route.NLRI] = route
		delete(r.stale, route.NLRI)
	}
}

// Routes returns all that it has, in no order. It fails if it was sent a malformed NLRI.
func (r *Receiver) Routes() ([]srpolicy.Route, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.routes)), r.fault
}

// Counts returns how many routes it has, how many of those are stale, and how often one has come, gone or got another path.
func (r *Receiver) Counts() (routes, stale, changes int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.routes), len(r.stale), r.changes
}

// SIDs returns the list that a head-end forwards on for a colour: that of its route with the highest preference.
func (r *Receiver) SIDs(headend netip.Addr, color uint32) (sids []string) {
	routes, _ := r.Routes()
	var best *srpolicy.CandidatePath
	for _, route := range routes {
		if route.Target != headend || route.Color != color {
			continue
		}
		if path, err := srpolicy.DecodeTunnel(route.Tunnel); err == nil && len(path.Lists) > 0 && (best == nil || path.Preference > best.Preference) {
			best = path
		}
	}
	if best != nil {
		for _, s := range best.Lists[0].Segments {
			sids = append(sids, s.SID.String())
		}
	}
	return sids
}

// ReportOn returns a head-end's report that the path of a route to an IPv4 endpoint is active, or else invalid (RFC 9857).
func ReportOn(route srpolicy.Route, isActive bool) *bgpls.Update {
	const candidatePath, segmentRouting, byBGP, stateTLV = 5, 9, 2, 1202
	words := func(values ...uint32) []byte {
		b, _ := binary.Append(nil, binary.BigEndian, values)
		return b
	}
	id := route.Target.AsSlice()
	body := slices.Concat([]byte{segmentRouting}, words(0, 0, 256<<16|24, 512<<16|4, AS, 516<<16|4), id, words(1028<<16|4), id,
		words(554<<16|24, byBGP<<24), route.Endpoint.AsSlice(), words(route.Color, AS, 0xc0000201, route.Distinguisher))
	flags := uint32(0x1000)
	if isActive {
		flags = 0x5800
	}
	return &bgpls.Update{
		NextHop: route.Target, Announced: []bgpls.Route{{NLRI: bgpls.NLRI{Type: candidatePath, Unknown: string(body)}}},
		Attribute: &bgpls.Attribute{Unknown: []bgpls.TLV{{Type: stateTLV, Value: words(flags, 100)}}},
	}
}
