package bgpls

import "fmt"

// Behavior is a value of IANA's "SRv6 Endpoint Behaviors" registry.
type Behavior uint16

// Flavors are the variations of End and End.X (RFC 8986 §4.16, RFC 9800 §4).
type Flavors uint8

const (
	// PSP pops the SRH at the segment before the last.
	PSP Flavors = 1 << iota
	// USP pops the SRH at the last segment.
	USP
	// USD decapsulates at the last segment.
	USD
	// NextCSID takes the next SID from the argument of its own.
	NextCSID
	// ReplaceCSID takes the next SID from a packed entry of the SRH.
	ReplaceCSID
)

// behaviorRuns start with the given flavours, and count through PSP and USP in the next three codes.
var behaviorRuns = []struct {
	end, endX Behavior
	flavors   Flavors
}{{1, 5, 0}, {28, 32, USD}, {43, 52, NextCSID}, {47, 56, NextCSID | USD}, {101, 105, ReplaceCSID}, {128, 132, ReplaceCSID | USD}}

func (b Behavior) parse() (isEnd, isEndX bool, flavors Flavors) {
	for _, run := range behaviorRuns {
		switch {
		case b >= run.end && b-run.end <= Behavior(PSP|USP):
			return true, false, run.flavors | Flavors(b-run.end)
		case b >= run.endX && b-run.endX <= Behavior(PSP|USP):
			return false, true, run.flavors | Flavors(b-run.endX)
		}
	}
	return false, false, 0
}

// IsEnd reports whether the behaviour is End, of any flavour.
func (b Behavior) IsEnd() bool {
	isEnd, _, _ := b.parse()
	return isEnd
}

// IsEndX reports whether the behaviour is End.X, of any flavour.
func (b Behavior) IsEndX() bool {
	_, isEndX, _ := b.parse()
	return isEndX
}

// Flavors returns those of an End or End.X.
func (b Behavior) Flavors() Flavors {
	_, _, flavors := b.parse()
	return flavors
}

func (b Behavior) String() string {
	isEnd, isEndX, flavors := b.parse()
	name := "End"
	switch {
	case isEndX:
		name = "End.X"
	case !isEnd:
		return fmt.Sprintf("behavior-%d", uint16(b))
	}
	for bit, flavor := range []string{"PSP", "USP", "USD", "NEXT-CSID", "REPLACE-CSID"} {
		if flavors&(1<<bit) != 0 {
			name += "+" + flavor
		}
	}
	return name
}
