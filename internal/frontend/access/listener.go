package access

import (
	"log/slog"
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// MostConnections keeps the callers of one listener from using up the descriptors that routers need.
	MostConnections = 1024
	// admissionTime is no usual interval of health checks, which would else meet the closing of their connection.
	admissionTime = 7 * time.Second
)

// Listener bounds its connections, and keeps those without an admitted call from shutting others out:
// such a one is closed after a few seconds, or at the limit to make room. It is safe for concurrent use.
type Listener struct {
	net.Listener
	log      *slog.Logger
	warnings rate.Sometimes

	mu   sync.Mutex
	open map[ends]*connection
	// unadmitted has the oldest first.
	unadmitted []*connection
}

type ends struct{ local, remote string }

type connection struct {
	net.Conn
	listener *Listener
	ends     ends
	// expiry is nil once it is admitted.
	expiry *time.Timer
}

// NewListener takes the listener's purpose for the log.
func NewListener(inner net.Listener, purpose string, log *slog.Logger) *Listener {
	return &Listener{Listener: inner, log: log.With("listener", purpose), warnings: rate.Sometimes{Interval: time.Minute}, open: map[ends]*connection{}}
}

// Accept implements [net.Listener].
func (l *Listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &connection{Conn: conn, listener: l, ends: ends{conn.LocalAddr().String(), conn.RemoteAddr().String()}}
		surplus := l.add(c)
		if surplus != nil {
			_ = surplus.Close()
			l.warnings.Do(func() {
				l.log.Warn("too many connections: closing the oldest that has made no authenticated call, or else the newest; stop the client that opens them",
					"limit", MostConnections, "closed", surplus.ends.remote)
			})
		}
		if surplus != c {
			return c, nil
		}
	}
}

// add returns the connection to close, if there is now one too many.
func (l *Listener) add(c *connection) (surplus *connection) {
	l.mu.Lock()
	defer l.mu.Unlock()
	c.expiry = time.AfterFunc(admissionTime, func() { _ = c.Close() })
	l.open[c.ends], l.unadmitted = c, append(l.unadmitted, c)
	if len(l.open) > MostConnections {
		return l.unadmitted[0]
	}
	return nil
}

// Admit lets the connection between two addresses stay.
func (l *Listener) Admit(local net.Addr, remote string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if c := l.open[ends{local.String(), remote}]; c != nil {
		l.stopExpiry(c)
	}
}

// Prolong is for a call that anybody may make. The connection's time begins anew, but it still has to make room.
func (l *Listener) Prolong(local net.Addr, remote string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if c := l.open[ends{local.String(), remote}]; c != nil && c.expiry != nil {
		c.expiry.Reset(admissionTime)
	}
}

func (l *Listener) stopExpiry(c *connection) {
	if c.expiry != nil {
		c.expiry.Stop()
		c.expiry = nil
		l.unadmitted = slices.DeleteFunc(l.unadmitted, func(other *connection) bool { return other == c })
	}
}

func (c *connection) Close() error {
	l := c.listener
	l.mu.Lock()
	l.stopExpiry(c)
	if l.open[c.ends] == c {
		delete(l.open, c.ends)
	}
	l.mu.Unlock()
	return c.Conn.Close()
}
