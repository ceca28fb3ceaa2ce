package bgpls

import "slices"

// Topologies returns the multi-topology IDs that a node lists (RFC 9552 §5.2.2.1). Their TLV stays in Unknown.
func (a *Attribute) Topologies() (ids []uint16) {
	for _, entry := range a.topologyEntries() {
		ids = append(ids, entry&topologyMask)
	}
	return ids
}

// IsOverloaded reports whether a node refuses transit traffic in a topology.
// Its flags speak for topology 0, and for any that it does not list (RFC 5120 §7.1).
func (a *Attribute) IsOverloaded(topology uint16) bool {
	const overload = 0x8000
	if topology != 0 {
		for _, entry := range a.topologyEntries() {
			if entry&topologyMask == topology {
				return entry&overload != 0
			}
		}
	}
	return a.NodeFlags&Overload != 0
}

func (a *Attribute) topologyEntries() (entries []uint16) {
	for entry := range slices.Chunk(a.unknown(tlvTopology), 2) {
		if len(entry) == 2 {
			entries = append(entries, be.Uint16(entry))
		}
	}
	return entries
}
