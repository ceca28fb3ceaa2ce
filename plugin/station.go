package plugin

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls/feed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/dump"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
)

// A station keeps one BMP stream from the host flowing, and passes it on.
type station struct {
	config   Config
	listener net.Listener
	store    store.Store
	// address is the one that the host is to dial.
	address netip.AddrPort
	// leftover is the station of an earlier run, which may have been killed.
	leftover netip.AddrPort
	// isUnstored holds while the store has refused the address.
	isUnstored atomic.Bool
	out        chan<- input
}

// An input is an event of the stream, or else its beginning or end.
type input struct {
	event    feed.Event
	attached *attachment
	detached error
}

type attachment struct {
	dump dump.Kind
	// neighbors has the host's last report on each neighbour before its present or next session on this stream.
	neighbors map[netip.Addr]Neighbor
	// skipped counts the messages of other families.
	skipped func() uint64
	// abandon ends the stream, so that a new one is asked for.
	abandon context.CancelCauseFunc
}

// A caller has sent a BMP Initiation.
type caller struct {
	conn   net.Conn
	reader *feed.BMPReader
}

// next lets a fault in a decoder cost the stream, and not the process.
func (c caller) next() (event feed.Event, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return c.reader.Next()
}

const (
	// hostPatience bounds each call to the host, and its dialling back.
	hostPatience = 10 * time.Second
	// reattachWait is short, so that the station is back before a restarted gobgpd has its neighbours.
	reattachWait = 100 * time.Millisecond
)

func (s *station) run(ctx context.Context) error {
	callers := make(chan caller)
	var background sync.WaitGroup
	defer background.Wait()
	background.Go(func() { s.accept(ctx, callers, &background) })
	background.Go(func() { s.storeLater(ctx) })
	for ctx.Err() == nil {
		if err := s.attachAndRead(ctx, callers); ctx.Err() == nil {
			s.send(ctx, input{detached: err})
		}
		idle.Sleep(ctx, reattachWait)
	}
	farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if err := s.config.Host.RemoveStation(farewell, s.address); err != nil {
		s.config.Logger.Warn("cannot remove the BMP station; the next start will", "cause", err)
	}
	return nil
}

func (s *station) send(ctx context.Context, in input) {
	select {
	case s.out <- in:
	case <-ctx.Done():
	}
}

func (s *station) attachAndRead(ctx context.Context, callers <-chan caller) error {
	neighbors, err := s.neighbors(ctx)
	if err != nil {
		return err
	}
	stream, from, err := s.attach(ctx, callers)
	if err != nil {
		return err
	}
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	context.AfterFunc(ctx, func() { _ = from.conn.Close() })
	s.send(ctx, input{attached: &attachment{
		dump: dump.KindOf(from.reader.Description(), stream.LossyDump), neighbors: neighbors, skipped: from.reader.Skipped, abandon: abandon,
	}})
	from.reader.MostBytes = int(s.config.Limits.BMPMessageKiB) << 10
	for ctx.Err() == nil {
		event, err := from.next()
		if err != nil {
			abandon(err)
			break
		}
		s.send(ctx, input{event: event})
	}
	return fmt.Errorf("the BMP stream from GoBGP ended: %w", context.Cause(ctx))
}

func (s *station) neighbors(ctx context.Context) (map[netip.Addr]Neighbor, error) {
	ctx, cancel := context.WithTimeout(ctx, 3*hostPatience)
	defer cancel()
	neighbors := map[netip.Addr]Neighbor{}
	if lister, canList := s.config.Host.(NeighborLister); canList {
		listed, err := lister.LinkStateNeighbors(ctx)
		maps.Copy(neighbors, listed)
		return neighbors, err
	}
	return neighbors, nil
}

// attach returns the one caller that knows the secret name given to the host.
func (s *station) attach(ctx context.Context, callers <-chan caller) (Stream, caller, error) {
	ctx, cancel := context.WithTimeout(ctx, hostPatience)
	defer cancel()
	address, name := s.address, "gobgp-pce-"+rand.Text()
	if err := s.clear(ctx, address); err != nil {
		return Stream{}, caller{}, err
	}
	stream, err := s.config.Host.AddStation(ctx, address, name)
	if err != nil {
		return stream, caller{}, err
	}
	for {
		select {
		case c := <-callers:
			if subtle.ConstantTimeCompare([]byte(c.reader.Name()), []byte(name)) == 1 {
				return stream, c, nil
			}
			s.refuse(c.conn, errStranger)
		case <-ctx.Done():
			return stream, caller{}, fmt.Errorf(
				"GoBGP did not connect to the BMP station at %s; if it runs on another machine or in a container, set --bmp, or behind NAT --bmp-advertise, to an address that it can reach", address)
		}
	}
}

// clear removes our earlier stations, and stores the address of the next before it exists.
func (s *station) clear(ctx context.Context, address netip.AddrPort) error {
	if s.leftover != address {
		if s.leftover.IsValid() {
			if err := s.config.Host.RemoveStation(ctx, s.leftover); err != nil {
				return err
			}
		}
		if err := s.store.Commit(store.Change{Station: address}); err != nil {
			s.config.Logger.Warn("cannot store the address of the BMP station; if this run is killed, remove the station from GoBGP by hand", "station", address, "cause", err)
			s.isUnstored.Store(true)
		}
		s.leftover = address
	}
	return s.config.Host.RemoveStation(ctx, address)
}

// storeLater offers the address to a store that has refused it, until it is taken.
func (s *station) storeLater(ctx context.Context) {
	ticker := time.NewTicker(5 * time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if s.isUnstored.Load() && s.store.Commit(store.Change{Station: s.address}) == nil {
				return
			}
		}
	}
}

var errStranger = errors.New("it is not the stream that was asked for")

func (s *station) accept(ctx context.Context, callers chan<- caller, greeters *sync.WaitGroup) {
	defer context.AfterFunc(ctx, func() { _ = s.listener.Close() })()
	for {
		conn, err := s.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(reattachWait)
		default:
			greeters.Go(func() { s.greet(ctx, conn, callers) })
		}
	}
}

// greet offers a caller to attach, which listens only while it has no stream.
func (s *station) greet(ctx context.Context, conn net.Conn, callers chan<- caller) {
	ctx, cancel := context.WithTimeout(ctx, hostPatience)
	defer cancel()
	keep := context.AfterFunc(ctx, func() { _ = conn.Close() })
	reader, err := feed.NewBMPReader(conn)
	if !keep() || err != nil {
		s.refuse(conn, errors.Join(err, ctx.Err()))
		return
	}
	select {
	case callers <- caller{conn, reader}:
	case <-ctx.Done():
		s.refuse(conn, errStranger)
	}
}

func (s *station) refuse(conn net.Conn, cause error) {
	s.config.Logger.Warn("refused a BMP connection", "from", conn.RemoteAddr().String(), "cause", cause)
	_ = conn.Close()
}
