package access_test

import (
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/access"
)

type conn struct {
	net.Conn
	port   int
	closed atomic.Bool
}

func (c *conn) LocalAddr() net.Addr  { return &net.TCPAddr{Port: 1} }
func (c *conn) RemoteAddr() net.Addr { return &net.TCPAddr{Port: c.port} }

func (c *conn) Close() error {
	c.closed.Store(true)
	return nil
}

// A backlog has one connection at most.
type backlog struct {
	net.Listener
	next *conn
}

func (b *backlog) Accept() (net.Conn, error) {
	if b.next == nil {
		return nil, net.ErrClosed
	}
	defer func() { b.next = nil }()
	return b.next, nil
}

func listen(log *strings.Builder) (l *access.Listener, dial func() *conn) {
	inner, port := new(backlog), 0
	l = access.NewListener(inner, "API", slog.New(slog.NewTextHandler(log, nil)))
	return l, func() *conn {
		port++
		c := &conn{port: port}
		inner.next = c
		_, _ = l.Accept()
		return c
	}
}

func expectClosed(t *testing.T, want string, conns ...*conn) {
	t.Helper()
	var got []bool
	for _, c := range conns {
		got = append(got, c.closed.Load())
	}
	if fmt.Sprint(got) != want {
		t.Errorf("closed: got %v, want %s", got, want)
	}
}

func TestConnectionWithoutAnAdmittedCallIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, dial := listen(new(strings.Builder))
		silent, probe, operator := dial(), dial(), dial()
		time.Sleep(5 * time.Second)
		l.Prolong(probe.LocalAddr(), probe.RemoteAddr().String())
		l.Admit(operator.LocalAddr(), operator.RemoteAddr().String())
		time.Sleep(5 * time.Second)
		expectClosed(t, "[true false false]", silent, probe, operator)
		time.Sleep(time.Hour)
		expectClosed(t, "[true false]", probe, operator)
	})
}

func TestStrangersMakeRoomAtTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		l, dial := listen(&log)
		admitted := func() *conn {
			c := dial()
			l.Admit(c.LocalAddr(), c.RemoteAddr().String())
			return c
		}
		first, older, newer := admitted(), dial(), dial()
		for range access.MostConnections - 3 {
			admitted()
		}
		expectClosed(t, "[false false true false]", admitted(), first, older, newer)
		expectClosed(t, "[false true true]", admitted(), newer, dial())
		if strings.Count(log.String(), "limit=1024") != 1 {
			t.Errorf("the log has %s", &log)
		}
	})
}
