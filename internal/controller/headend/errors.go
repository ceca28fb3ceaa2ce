package headend

import "github.com/gobgp-pce/gobgp-pce/pcep"

// Codes of IANA's "PCEP-ERROR Object Error Types and Values" registry that only this package needs.
const (
	errUnsupportedObjectType pcep.ErrorCode = 4<<8 | 2
	errUnknownRequest        pcep.ErrorCode = 8 << 8
	errPFlagClear            pcep.ErrorCode = 10<<8 | 1
	errBadLabel              pcep.ErrorCode = 10<<8 | 2
	errNotDelegable          pcep.ErrorCode = 19<<8 | 1
	errUnknownPLSPID         pcep.ErrorCode = 19<<8 | 3
	errIrrevocable           pcep.ErrorCode = 19<<8 | 7
	errSynchronisation       pcep.ErrorCode = 20<<8 | 1
	errAssociationType       pcep.ErrorCode = 26<<8 | 1
)
