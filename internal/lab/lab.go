// Package lab runs the real PCE, with GoBGP inside, against a simulated network
// that speaks BGP-LS and PCEP to it on loopback.
package lab

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/gobgp-pce/gobgp-pce/internal/feeds/gobgpd"
	"github.com/gobgp-pce/gobgp-pce/internal/lab/labpb"
	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// Options are the lab's settings.
type Options struct {
	Booking bool
	// API and HTTP are listening addresses, as in [plugin.Listen].
	API, HTTP string
	// Insecure lets them be off loopback.
	Insecure bool
	Log      *slog.Logger
}

type lab struct {
	labpb.UnimplementedLabServiceServer
	pccs []*sim.PCC

	mu      sync.Mutex
	network *sim.Network
	// speakers have been told of the whole network.
	speakers []*sim.Speaker
}

// BGPOnly is the router that has no PCEP, and takes policies by BGP.
const BGPOnly = "milan"

func newLab() *lab {
	l := new(lab)
	l.network, l.pccs = newNetwork()
	l.pccs = slices.DeleteFunc(l.pccs, func(p *sim.PCC) bool { return p.Address == l.network.Router(BGPOnly).Address })
	return l
}

// Run calls show once all the routers are connected, and runs until the context is cancelled or show fails.
func Run(ctx context.Context, options Options, show func(context.Context, plugin.Addresses) error) error {
	directory, err := os.MkdirTemp("", "gobgp-pce-lab-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(directory) }()

	l := newLab()
	defer l.disconnect()
	bgp, err := sim.FreePort(ctx)
	configFile := filepath.Join(directory, "gobgpd.toml")
	if err := errors.Join(err, os.WriteFile(configFile, []byte(sim.GoBGPConfig(bgp, sim.Loopback)+sim.PolicyFamilies(true)), 0o600)); err != nil {
		return err
	}
	speaker, err := gobgpd.Embed(ctx, configFile, "", "", options.Log)
	if err != nil {
		return err
	}
	defer speaker.Stop()
	pce, err := plugin.New(plugin.Config{
		Host: speaker.Host, StateDir: directory, Booking: options.Booking, Logger: options.Log, Access: plugin.Access{Insecure: options.Insecure},
		Listen:           plugin.Listen{PCEP: netip.AddrPortFrom(sim.Loopback, 0).String(), API: options.API, HTTP: options.HTTP},
		RegisterServices: func(r grpc.ServiceRegistrar) { labpb.RegisterLabServiceServer(r, l) },
	})
	if err != nil {
		return err
	}

	tasks, running := errgroup.WithContext(ctx)
	tasks.Go(func() error { return pce.Run(running) })
	tasks.Go(func() error {
		err := l.connect(running, bgp, pce)
		if err == nil {
			err = show(running, pce.Addresses())
		}
		if ctx.Err() != nil {
			err = nil // being stopped is no failure
		}
		return err
	})
	return tasks.Wait()
}

func (l *lab) connect(ctx context.Context, bgp netip.AddrPort, pce *plugin.Plugin) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	if _, err := l.advertise(ctx, sim.Loopback, bgp); err != nil {
		return err
	}
	for _, pcc := range l.pccs {
		conn, err := sim.Dial(ctx, sim.Loopback, pce.Addresses().PCEP)
		if err != nil {
			return err
		}
		if err := pcc.Connect(ctx, conn); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) advertise(ctx context.Context, source netip.Addr, bgp netip.AddrPort) (*sim.Speaker, error) {
	speaker, err := (&sim.Receiver{LinkState: true, Graceful: true}).Dial(ctx, source, bgp)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := speaker.Send(append(l.network.Updates(), sim.EndOfRIB)...); err != nil {
		speaker.Close()
		return nil, err
	}
	l.speakers = append(l.speakers, speaker)
	return speaker, nil
}

func (l *lab) hangUp(speaker *sim.Speaker) {
	l.mu.Lock()
	defer l.mu.Unlock()
	speaker.Close()
	l.speakers = slices.DeleteFunc(l.speakers, func(s *sim.Speaker) bool { return s == speaker })
}

func (l *lab) disconnect() {
	for _, pcc := range l.pccs {
		pcc.Disconnect()
	}
	for _, speaker := range l.speakers {
		speaker.Close()
	}
}

// RouterCount is how many routers the lab has. All but one have an LSP of their own.
func RouterCount() int { return len(routers) }
