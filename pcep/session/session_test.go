package session_test

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/pcep"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	openHex      = "2001000c 01100008 201e7801"
	keepaliveHex = "20020004"
	reportHex    = "200a000c 20100008 00001000"
)

var config = session.Config{Open: pcep.Open{Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second}}

// converse plays a peer that says its lines and then only listens. It returns
// when each message came, and why the session ended.
func converse(t *testing.T, config session.Config, use func(*session.Session), lines ...string) (heard []string, cause error) {
	t.Helper()
	near, far := net.Pipe()
	begin, listened := time.Now(), make(chan struct{})
	go func() {
		defer close(listened)
		for {
			m, err := pcep.ReadMessage(far)
			if err != nil {
				return
			}
			heard = append(heard, fmt.Sprint(time.Since(begin), " ", describe(m)))
		}
	}()
	go func() { _, _ = far.Write(testhex.Bytes(lines...)) }()
	s, cause := session.Establish(t.Context(), near, config)
	if cause == nil {
		use(s)
		s.Close()
		cause = s.Err()
	}
	<-listened
	return heard, cause
}

func describe(m pcep.Message) string {
	if e := pcep.First[*pcep.Error](m.Objects); e != nil {
		return fmt.Sprintf("PCErr %d/%d", e.Code>>8, e.Code&0xff)
	}
	if c := pcep.First[*pcep.Close](m.Objects); c != nil {
		return fmt.Sprintf("Close %d", c.Reason)
	}
	if o := pcep.First[*pcep.Open](m.Objects); o != nil {
		return fmt.Sprint("Open ", o.Keepalive)
	}
	return m.Type.String()
}

func untilItEnds(s *session.Session) {
	for open := true; open; {
		_, open = <-s.Messages()
	}
}

func TestStateMachine(t *testing.T) {
	const proposal = "20060014 0d100008 00000104 01100008 20327800"
	opened := []string{"0s Open 30s", "0s Keepalive"}
	for name, c := range map[string]struct {
		lines, heard []string
		cause        error
	}{
		"silence":           {nil, []string{"0s Open 30s", "1m0s PCErr 1/2"}, pcep.ErrOpenWait},
		"no Keepalive":      {[]string{openHex}, append(opened, "1m0s PCErr 1/7"), pcep.ErrKeepWait},
		"Keepalive first":   {[]string{keepaliveHex}, []string{"0s Open 30s", "0s PCErr 1/1"}, pcep.ErrInvalidOpen},
		"not PCEP":          {[]string{"47455420"}, []string{"0s Open 30s", "0s PCErr 1/1"}, pcep.ErrFraming},
		"refused":           {[]string{"2006000c 0d100008 00000103"}, []string{"0s Open 30s"}, session.ErrRefused},
		"proposed to twice": {[]string{proposal, proposal}, []string{"0s Open 30s", "0s Open 50s", "0s PCErr 1/6"}, pcep.ErrUnacceptableProposal},
		"other timers, then dead": {
			[]string{openHex, proposal, keepaliveHex},
			append(opened, "0s Open 50s", "50s Keepalive", "1m40s Keepalive", "2m0s Close 2"), session.ErrDeadTimer,
		},
		"stalls in mid-message": {
			[]string{"2001000c 01100008 200a2801", keepaliveHex, "200a00"},
			append(opened, "30s Keepalive", "40s Close 2"), session.ErrDeadTimer,
		},
		"malformed":   {[]string{openHex, keepaliveHex, "20030008 02100000"}, append(opened, "0s Close 3"), pcep.ErrFraming},
		"peer closes": {[]string{openHex, keepaliveHex, "2007000c 0f100008 00000001"}, opened, session.ErrClosedByPeer},
		"unknown messages": {
			append([]string{openHex, keepaliveHex}, slices.Repeat([]string{"20630004"}, 5)...),
			slices.Concat(opened, slices.Repeat([]string{"0s PCErr 2/0"}, 4), []string{"0s Close 5"}), session.ErrUnknownFlood,
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				if heard, cause := converse(t, config, untilItEnds, c.lines...); !slices.Equal(heard, c.heard) || !errors.Is(cause, c.cause) {
					t.Errorf("heard %q and ended with %v, want %q and %v", heard, cause, c.heard, c.cause)
				}
			})
		})
	}
}

func TestAcceptChoosesThePCErr(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		strict := config
		strict.Accept = func(*pcep.Open) error { return fmt.Errorf("no: %w", pcep.ErrZeroMSD) }
		if heard, _ := converse(t, strict, untilItEnds, openHex); !slices.Equal(heard, []string{"0s Open 30s", "0s PCErr 10/21"}) {
			t.Errorf("heard %q", heard)
		}
	})
}

func TestCloseSendsWhatIsQueuedFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		heard, cause := converse(t, session.Config{}, func(s *session.Session) {
			if m := <-s.Messages(); m.Type != pcep.MsgReport {
				t.Errorf("got %s", m.Type)
			}
			time.Sleep(time.Hour) // neither end has timers
			if err := s.Send(pcep.NewMessage(pcep.MsgUpdate)); err != nil {
				t.Error(err)
			}
		}, "2001000c 01100008 20007801", keepaliveHex, reportHex)
		if want := []string{"0s Open 0s", "0s Keepalive", "1h0m0s PCUpd", "1h0m0s Close 1"}; !slices.Equal(heard, want) || !errors.Is(cause, session.ErrClosed) {
			t.Errorf("heard %q and ended with %v, want %q", heard, cause, want)
		}
	})
}

func TestPeerThatStopsReadingIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		go func() {
			_, _ = pcep.ReadMessage(far)
			_, _ = far.Write(testhex.Bytes("2001000c 01100008 20000001", keepaliveHex))
			_, _ = pcep.ReadMessage(far)
		}()
		s, err := session.Establish(t.Context(), near, config)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		begin := time.Now()
		for err == nil {
			err = s.Send(pcep.NewMessage(pcep.MsgUpdate))
		}
		if took := time.Since(begin); took != time.Minute {
			t.Errorf("Send failed after %s with %v", took, err)
		}
	})
}
