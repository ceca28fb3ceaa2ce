package lab

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/lab/labpb"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/pcep/session"
)

// Targets are what the routers alone talk to.
type Targets struct {
	BGP, PCEP []netip.AddrPort
	// Except lists the routers that open no PCEP session, so that real ones can stand in for them.
	Except []string
}

// RunRouters dials, and dials again, until the context is cancelled. It takes changes to the network at the listener.
func RunRouters(ctx context.Context, targets Targets, control net.Listener, log *slog.Logger) error {
	l := newLab()
	for _, name := range targets.Except {
		if _, err := l.router(name); err != nil {
			return err
		}
	}
	var tasks sync.WaitGroup
	defer tasks.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, address := range targets.BGP {
		tasks.Go(func() {
			persist(ctx, log, fmt.Sprint("BGP to ", address), func() error { return l.speak(ctx, address) })
		})
	}
	for _, pcc := range l.pccs {
		i := slices.IndexFunc(l.network.Routers, func(r *sim.Router) bool { return r.Address == pcc.Address })
		if name := l.network.Routers[i].Name; !slices.Contains(targets.Except, name) {
			for _, address := range targets.PCEP {
				tasks.Go(func() {
					persist(ctx, log, fmt.Sprint("PCEP of ", name, " to ", address), func() error { return converse(ctx, pcc, address) })
				})
			}
		}
	}
	server := grpc.NewServer()
	labpb.RegisterLabServiceServer(server, l)
	context.AfterFunc(ctx, server.Stop)
	return server.Serve(control)
}

// persist logs a failure once, however often it repeats.
func persist(ctx context.Context, log *slog.Logger, what string, hold func() error) {
	for last := ""; ; {
		if err := hold(); ctx.Err() == nil && err.Error() != last {
			last = err.Error()
			log.Warn(what+" is down; retrying", "cause", err)
		}
		if !idle.Sleep(ctx, time.Second) {
			return
		}
	}
}

func (l *lab) speak(ctx context.Context, address netip.AddrPort) error {
	attempt, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	speaker, err := l.advertise(attempt, netip.Addr{}, address)
	if err != nil {
		return err
	}
	defer l.hangUp(speaker)
	select {
	case <-ctx.Done():
	case <-speaker.Ended():
	}
	return session.ErrClosedByPeer
}

func converse(ctx context.Context, pcc *sim.PCC, address netip.AddrPort) error {
	conn, err := sim.Dial(ctx, netip.Addr{}, address)
	if err != nil {
		return err
	}
	s, err := pcc.Join(ctx, conn)
	if err != nil {
		return err
	}
	defer s.Close()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-s.Done():
		return s.Err()
	}
}
