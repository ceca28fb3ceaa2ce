package bgpls

import (
	"fmt"
	"net/netip"
)

// Protocol is the source of an NLRI (RFC 9552 §5.2). It decides what the flags
// of a SID mean.
type Protocol uint8

// The protocols of IANA's "BGP-LS Protocol-IDs" registry.
const (
	ISISLevel1 Protocol = 1
	ISISLevel2 Protocol = 2
	OSPFv2     Protocol = 3
	Direct     Protocol = 4
	Static     Protocol = 5
	OSPFv3     Protocol = 6
	BGP        Protocol = 7
)

var protocolNames = map[Protocol]string{
	ISISLevel1: "isis-l1", ISISLevel2: "isis-l2", OSPFv2: "ospfv2", OSPFv3: "ospfv3",
	Direct: "direct", Static: "static", BGP: "bgp",
}

func (p Protocol) String() string {
	if name, ok := protocolNames[p]; ok {
		return name
	}
	return fmt.Sprintf("protocol-%d", uint8(p))
}

// IsISIS reports whether p is either level of IS-IS.
func (p Protocol) IsISIS() bool { return p == ISISLevel1 || p == ISISLevel2 }

// IsOSPF reports whether p is either version of OSPF.
func (p Protocol) IsOSPF() bool { return p == OSPFv2 || p == OSPFv3 }

// IGPID holds the bytes of an IGP router ID (RFC 9552 §5.2.1.4): 6 for an
// IS-IS router and 4 for an OSPF one; 7 and 8 for their pseudonodes.
type IGPID string

const (
	ospfRouterSize     = 4
	isisRouterSize     = 6
	isisPseudonodeSize = 7
	ospfPseudonodeSize = 8
)

// Canonical drops the zero pseudonode number that some producers append to the
// ID of an IS-IS router.
func (id IGPID) Canonical() IGPID {
	if len(id) == isisPseudonodeSize && id[isisRouterSize] == 0 {
		return id[:isisRouterSize]
	}
	return id
}

// IsPseudonode reports whether the ID stands for a LAN.
func (id IGPID) IsPseudonode() bool {
	size := len(id.Canonical())
	return size == isisPseudonodeSize || size == ospfPseudonodeSize
}

// Router returns the router that speaks for a pseudonode, or else id itself.
func (id IGPID) Router() IGPID {
	switch len(id) {
	case isisPseudonodeSize:
		return id[:isisRouterSize]
	case ospfPseudonodeSize:
		return id[:ospfRouterSize]
	}
	return id
}

// String writes the ID as its IGP does.
func (id IGPID) String() string {
	b := []byte(id)
	switch len(b) {
	case ospfRouterSize:
		return netip.AddrFrom4([4]byte(b)).String()
	case isisRouterSize:
		return fmt.Sprintf("%x.%x.%x", b[:2], b[2:4], b[4:])
	case isisPseudonodeSize:
		return fmt.Sprintf("%s.%x", id.Router(), b[isisRouterSize:])
	case ospfPseudonodeSize:
		return fmt.Sprintf("%s-%s", id.Router(), id[ospfRouterSize:])
	}
	return fmt.Sprintf("%x", b)
}
