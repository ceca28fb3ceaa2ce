package pcep

import "fmt"

// ErrorCode is an Error-Type in its high byte and an Error-value in its low
// one. It is a Go error too, so that a failure can carry the PCErr it earns.
type ErrorCode uint16

// Codes of IANA's "PCEP-ERROR Object Error Types and Values" registry.
const (
	ErrInvalidOpen            ErrorCode = 1<<8 | 1
	ErrOpenWait               ErrorCode = 1<<8 | 2
	ErrNonNegotiable          ErrorCode = 1<<8 | 3
	ErrNegotiable             ErrorCode = 1<<8 | 4
	ErrUnacceptableProposal   ErrorCode = 1<<8 | 6
	ErrKeepWait               ErrorCode = 1<<8 | 7
	ErrCapability             ErrorCode = 2 << 8
	ErrUnknownClass           ErrorCode = 3<<8 | 1
	ErrUnknownObjectType      ErrorCode = 3<<8 | 2
	ErrUnsupportedClass       ErrorCode = 4<<8 | 1
	ErrUnsupportedParameter   ErrorCode = 4<<8 | 4
	ErrUnsupportedMetric      ErrorCode = 4<<8 | 5
	ErrMissingRP              ErrorCode = 6<<8 | 1
	ErrMissingEndpoints       ErrorCode = 6<<8 | 3
	ErrMissingLSP             ErrorCode = 6<<8 | 8
	ErrMissingERO             ErrorCode = 6<<8 | 9
	ErrMissingDisjointness    ErrorCode = 6<<8 | 15
	ErrMissingPolicyTLV       ErrorCode = 6<<8 | 21
	ErrMissingPolicy          ErrorCode = 6<<8 | 22
	ErrSecondSession          ErrorCode = 9 << 8
	ErrTooManySIDs            ErrorCode = 10<<8 | 3
	ErrMixedERO               ErrorCode = 10<<8 | 5
	ErrEmptyEROHop            ErrorCode = 10<<8 | 6
	ErrEmptyRROHop            ErrorCode = 10<<8 | 7
	ErrMSDExceeded            ErrorCode = 10<<8 | 9
	ErrMixedRRO               ErrorCode = 10<<8 | 10
	ErrMalformedObject        ErrorCode = 10<<8 | 11
	ErrMissingSRCapability    ErrorCode = 10<<8 | 12
	ErrUnsupportedNAI         ErrorCode = 10<<8 | 13
	ErrInconsistentSIDs       ErrorCode = 10<<8 | 20
	ErrZeroMSD                ErrorCode = 10<<8 | 21
	ErrMissingSRv6Capability  ErrorCode = 10<<8 | 34
	ErrEmptySRv6RROHop        ErrorCode = 10<<8 | 35
	ErrMixedSRv6RRO           ErrorCode = 10<<8 | 36
	ErrSIDStructure           ErrorCode = 10<<8 | 37
	ErrTooManySRv6SIDs        ErrorCode = 10<<8 | 40
	ErrUnsupportedSRv6NAI     ErrorCode = 10<<8 | 41
	ErrEmptySRv6EROHop        ErrorCode = 10<<8 | 42
	ErrMixedSRv6ERO           ErrorCode = 10<<8 | 43
	ErrMissingPolicyCap       ErrorCode = 10<<8 | 44
	ErrNotStateful            ErrorCode = 19<<8 | 5
	ErrSRv6NotAgreed          ErrorCode = 19<<8 | 19
	ErrAlgorithmNotAgreed     ErrorCode = 19<<8 | 33
	ErrUnsupportedConstraints ErrorCode = 19<<8 | 34
	ErrUnsupportedSetupType   ErrorCode = 21<<8 | 1
	ErrMismatchedSetupType    ErrorCode = 21<<8 | 2
	ErrLateStartTLS           ErrorCode = 25<<8 | 1
	ErrNoStartTLS             ErrorCode = 25<<8 | 2
	ErrTLSUnavailable         ErrorCode = 25<<8 | 4
	ErrStartTLSWait           ErrorCode = 25<<8 | 5
	ErrGroupFull              ErrorCode = 26<<8 | 2
	ErrGroupMismatch          ErrorCode = 26<<8 | 6
	ErrCannotJoin             ErrorCode = 26<<8 | 7
	ErrPolicyIDMismatch       ErrorCode = 26<<8 | 20
)

var errorTexts = map[ErrorCode]string{
	ErrInvalidOpen:            "invalid Open, or another message in its place",
	ErrOpenWait:               "no Open in time",
	ErrNonNegotiable:          "unacceptable session characteristics",
	ErrNegotiable:             "unacceptable but negotiable session characteristics",
	ErrUnacceptableProposal:   "unacceptable proposal of session characteristics",
	ErrKeepWait:               "no Keepalive in time",
	ErrCapability:             "capability not supported",
	ErrUnknownClass:           "unknown object class",
	ErrUnknownObjectType:      "unknown object type",
	ErrUnsupportedClass:       "unsupported object class",
	ErrUnsupportedParameter:   "unsupported parameter",
	ErrUnsupportedMetric:      "unsupported network performance constraint",
	ErrMissingRP:              "RP object missing",
	ErrMissingEndpoints:       "END-POINTS object missing",
	ErrMissingLSP:             "LSP object missing",
	ErrMissingERO:             "ERO missing",
	ErrMissingDisjointness:    "disjointness configuration missing",
	ErrMissingPolicyTLV:       "mandatory SR Policy TLV missing",
	ErrMissingPolicy:          "SR Policy association missing",
	ErrSecondSession:          "a session exists already",
	4<<8 | 2:                  "unsupported object type",
	8 << 8:                    "unknown request reference",
	10<<8 | 1:                 "P flag not set",
	19<<8 | 7:                 "the delegation of a PCE-initiated LSP cannot be revoked",
	19<<8 | 31:                "invalid colour",
	20<<8 | 1:                 "a report cannot be processed",
	26<<8 | 1:                 "unsupported association type",
	10<<8 | 2:                 "bad label value",
	ErrTooManySIDs:            "more SIDs than the router can push",
	ErrMixedERO:               "ERO mixes SR with other hops",
	ErrEmptyEROHop:            "SR-ERO hop has neither SID nor NAI",
	ErrEmptyRROHop:            "SR-RRO hop has neither SID nor NAI",
	10<<8 | 8:                 "symbolic name missing",
	ErrMSDExceeded:            "MSD above that of the session",
	ErrMixedRRO:               "RRO mixes SR with other hops",
	ErrMalformedObject:        "malformed object",
	ErrMissingSRCapability:    "SR capability missing",
	ErrUnsupportedNAI:         "unsupported NAI type",
	10<<8 | 14:                "unknown SID",
	ErrInconsistentSIDs:       "hops mix labels, indexes and NAIs",
	ErrZeroMSD:                "MSD must not be zero",
	ErrMissingSRv6Capability:  "SRv6 capability missing",
	ErrEmptySRv6RROHop:        "SRv6-RRO hop has neither SID nor NAI",
	ErrMixedSRv6RRO:           "RRO mixes SRv6 with other hops",
	ErrSIDStructure:           "invalid SID structure",
	ErrTooManySRv6SIDs:        "more SRv6 SIDs than the router can encapsulate",
	ErrUnsupportedSRv6NAI:     "unsupported SRv6 NAI type",
	ErrEmptySRv6EROHop:        "SRv6-ERO hop has neither SID nor NAI",
	ErrMixedSRv6ERO:           "ERO mixes SRv6 with other hops",
	ErrMissingPolicyCap:       "SR Policy capability missing",
	19<<8 | 1:                 "the LSP is not delegated",
	19<<8 | 3:                 "unknown PLSP-ID",
	ErrNotStateful:            "report without the stateful capability",
	19<<8 | 6:                 "limit of PCE-initiated LSPs reached",
	19<<8 | 9:                 "the LSP is not PCE-initiated",
	ErrSRv6NotAgreed:          "SRv6 without its capability or setup type",
	ErrAlgorithmNotAgreed:     "SR algorithm without its capability",
	ErrUnsupportedConstraints: "unsupported combination of constraints",
	ErrUnsupportedSetupType:   "unsupported path setup type",
	ErrMismatchedSetupType:    "no path setup type in common",
	23<<8 | 1:                 "symbolic name in use",
	24<<8 | 1:                 "unacceptable instantiation parameters",
	24<<8 | 2:                 "internal error in instantiation",
	24<<8 | 3:                 "signalling error in instantiation",
	ErrLateStartTLS:           "StartTLS after another message",
	ErrNoStartTLS:             "another message in place of StartTLS",
	25<<8 | 3:                 "TLS failed, and is required",
	ErrTLSUnavailable:         "no TLS, but a session without it is possible",
	ErrStartTLSWait:           "no StartTLS in time",
	ErrGroupFull:              "too many LSPs in the association group",
	ErrGroupMismatch:          "the members of the association group disagree",
	ErrCannotJoin:             "cannot join the association group",
	ErrPolicyIDMismatch:       "SR Policy identifier mismatch",
}

func (c ErrorCode) Error() string {
	text := fmt.Sprintf("PCErr %d/%d", c>>8, c&0xff)
	if meaning, ok := errorTexts[c]; ok {
		text += " (" + meaning + ")"
	}
	return text
}

// Error is the PCEP-ERROR object (RFC 5440 §7.15).
type Error struct {
	Code    ErrorCode
	Unknown []TLV
}

func (*Error) header() (Class, uint8) { return ClassError, 1 }

func (e *Error) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	e.Code = ErrorCode(be.Uint16(data[2:]))
	e.Unknown, err = decodeTLVs(data[4:], knowsNoTLV)
	return err
}

func (e *Error) append(b []byte) []byte {
	return appendTLVs(be.AppendUint32(b, uint32(e.Code)), e.Unknown)
}

// Notification is the NOTIFICATION object (RFC 5440 §7.14).
type Notification struct {
	Type, Value uint8
	Unknown     []TLV
}

// CancelsRequests reports whether a PCC withdraws the requests whose RP objects go with it.
func (n *Notification) CancelsRequests() bool { return n.Type == 1 && n.Value == 1 }

func (*Notification) header() (Class, uint8) { return ClassNotification, 1 }

func (n *Notification) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	n.Type, n.Value = data[2], data[3]
	n.Unknown, err = decodeTLVs(data[4:], knowsNoTLV)
	return err
}

func (n *Notification) append(b []byte) []byte {
	return appendTLVs(append(b, 0, 0, n.Type, n.Value), n.Unknown)
}

// Close is the CLOSE object (RFC 5440 §7.17).
type Close struct {
	Reason  CloseReason
	Unknown []TLV
}

// CloseReason says why a session ends.
type CloseReason uint8

// The reasons of RFC 5440 §7.17.
const (
	CloseNoReason        CloseReason = 1
	CloseDeadTimer       CloseReason = 2
	CloseMalformed       CloseReason = 3
	CloseUnknownRequests CloseReason = 4
	CloseUnknownMessages CloseReason = 5
)

func (r CloseReason) String() string {
	switch r {
	case CloseNoReason:
		return "no reason given"
	case CloseDeadTimer:
		return "dead timer expired"
	case CloseMalformed:
		return "malformed message"
	case CloseUnknownRequests:
		return "too many unknown requests or replies"
	case CloseUnknownMessages:
		return "too many unknown messages"
	}
	return fmt.Sprintf("reason %d", uint8(r))
}

func (*Close) header() (Class, uint8) { return ClassClose, 1 }

func (c *Close) decode(_ uint8, data []byte) (err error) {
	if len(data) < 4 {
		return errLength
	}
	c.Reason = CloseReason(data[3])
	c.Unknown, err = decodeTLVs(data[4:], knowsNoTLV)
	return err
}

func (c *Close) append(b []byte) []byte {
	return appendTLVs(be.AppendUint32(b, uint32(c.Reason)), c.Unknown)
}
