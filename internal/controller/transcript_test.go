package controller_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

// A transcript has the messages of a router's sessions, in words.
type transcript struct {
	mu    sync.Mutex
	lines []line
}

type line struct {
	at           time.Time
	sender, text string
}

// drain puts the router's messages of one instant before the PCE's, and marks those that came late.
func (t *transcript) drain(since time.Time) (texts []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	slices.SortStableFunc(t.lines, func(a, b line) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(b.sender, a.sender)) })
	for _, l := range t.lines {
		if after := l.at.Sub(since).Round(time.Second); l.at.Sub(since) >= time.Second {
			l.text += fmt.Sprintf("  (after %s)", after)
		}
		texts = append(texts, l.sender+" "+l.text)
	}
	t.lines = nil
	return texts
}

// record takes the whole messages from a buffer.
func (t *transcript) record(sender string, buffer *bytes.Buffer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for buffer.Len() >= 4 && buffer.Len() >= int(binary.BigEndian.Uint16(buffer.Bytes()[2:])) {
		m, _ := pcep.ReadMessage(buffer)
		if m.Type != pcep.MsgOpen && m.Type != pcep.MsgKeepalive && m.Type != pcep.MsgClose {
			t.lines = append(t.lines, line{time.Now(), sender, describe(m)})
		}
	}
}

func describe(m pcep.Message) string {
	words := []string{m.Type.String()}
	add := func(holds bool, format string, values ...any) {
		if holds {
			words = append(words, fmt.Sprintf(format, values...))
		}
	}
	for _, object := range m.Objects {
		switch body := object.Body.(type) {
		case *pcep.SRP:
			add(body.Remove && m.Type == pcep.MsgInitiate, "remove")
		case *pcep.LSP:
			if m.Type == pcep.MsgReport && body.ID == 0 {
				return "PCRpt end of synchronisation"
			}
			add(body.Name != "", "%s", body.Name)
			add(body.ID != 0, "PLSP-ID %d", body.ID)
			add(body.Identifiers != nil && body.Identifiers.LSPID != 0, "LSP-ID %d", cmp.Or(body.Identifiers, new(pcep.LSPIdentifiers)).LSPID)
			add(!body.Delegate && m.Type != pcep.MsgError, "undelegated")
			add(body.Remove, "removed")
			for _, binding := range body.Bindings {
				add(true, "BSID %d", binding.Label)
				add(binding.Remove, "withdrawn")
			}
		case *pcep.Association:
			add(m.Type == pcep.MsgInitiate, "colour %d", cmp.Or(body.Policy, new(pcep.SRPolicy)).Color)
		case *pcep.ERO:
			add(true, "%v", sim.SIDs(body.Hops))
		case *pcep.NoPath:
			add(true, "NO-PATH")
		case *pcep.Error:
			add(true, "%d/%d", body.Code>>8, body.Code&0xff)
		}
	}
	return strings.Join(words, " ")
}

// tapped is a router's end of a connection.
type tapped struct {
	net.Conn
	*transcript
	read, written bytes.Buffer
}

func (c *tapped) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	c.read.Write(b[:n])
	c.record("PCE>", &c.read)
	return n, err
}

func (c *tapped) Write(b []byte) (int, error) {
	c.written.Write(b)
	c.record("r0> ", &c.written)
	return c.Conn.Write(b)
}
