package pcep

// XRO is the exclude route object (RFC 5521 §2.1). Its hops are an [*IPv4Hop]
// or [*UnknownHop], whose Loose is the X flag: the exclusion is only desired.
type XRO struct {
	Flags uint16
	Hops  []Hop
}

func (*XRO) header() (Class, uint8) { return ClassXRO, 1 }

func (x *XRO) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	x.Flags = be.Uint16(data[2:])
	x.Hops, err = decodeHops(data[4:], eroErrors)
	return err
}

func (x *XRO) append(b []byte) []byte { return appendHops(be.AppendUint32(b, uint32(x.Flags)), x.Hops) }

// IRO is the include route object: what a path must pass, in order (RFC 5440 §7.12, RFC 7896).
type IRO struct{ Hops []Hop }

func (*IRO) header() (Class, uint8) { return ClassIRO, 1 }

func (i *IRO) decode(_ uint8, data []byte) (err error) {
	i.Hops, err = decodeHops(data, eroErrors)
	return err
}

func (i *IRO) append(b []byte) []byte { return appendHops(b, i.Hops) }
