package session

import (
	"maps"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// Counts are the message counters of RFC 7420 §4.1.
type Counts struct {
	// Sent and Received count from the session's one Open and Keepalive each way.
	Sent, Received map[pcep.MessageType]uint64
	// Unknown counts messages of unknown types, and Corrupt those with a malformed object.
	Unknown, Corrupt uint64
}

type tally struct {
	mu     sync.Mutex
	counts Counts
}

func opened() map[pcep.MessageType]uint64 {
	return map[pcep.MessageType]uint64{pcep.MsgOpen: 1, pcep.MsgKeepalive: 1}
}

func (t *tally) sent(kind pcep.MessageType) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts.Sent[kind]++
}

func (t *tally) received(message pcep.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !message.Type.IsKnown() {
		t.counts.Unknown++
		return
	}
	if t.counts.Received[message.Type]++; pcep.First[*pcep.Invalid](message.Objects) != nil {
		t.counts.Corrupt++
	}
}

// Counts returns a copy of the session's counters.
func (s *Session) Counts() Counts {
	s.tally.mu.Lock()
	defer s.tally.mu.Unlock()
	counts := s.tally.counts
	counts.Sent, counts.Received = maps.Clone(counts.Sent), maps.Clone(counts.Received)
	return counts
}
