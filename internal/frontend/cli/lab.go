package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gobgp-pce/gobgp-pce/internal/lab"
	"github.com/gobgp-pce/gobgp-pce/internal/lab/labpb"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

func (a *app) labCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lab",
		Short: "Run the PCE on a simulated network",
		Long: `Run the real PCE, with GoBGP inside, against a dozen simulated routers that speak BGP-LS
and PCEP to it on 127.0.0.1. It needs no privileges, keeps nothing, and runs until Ctrl-C.
Every other command works on it from a second terminal.`,
		Example: `  gobgp-pce lab
  gobgp-pce lab fail madrid paris`,
		Args: arguments(0, 0),
	}
	http := cmd.Flags().String("http", plugin.DefaultHTTP, "serve the page, metrics and health checks at `HOST:PORT`")
	booking := cmd.Flags().Bool("booking", false, "book the bandwidth of policies, as 'serve --booking' does")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options := lab.Options{API: a.api, HTTP: *http, Booking: *booking, Insecure: a.security.insecure, Log: a.logger(slog.LevelWarn)}
		return lab.Run(cmd.Context(), options, func(ctx context.Context, addresses plugin.Addresses) error {
			a.api, a.security = addresses.API.String(), security{}
			return a.call(func(c client) error { return a.tour(ctx, c, addresses) })
		})
	}
	cmd.AddCommand(a.linkCommand("fail", "Take a link of the lab down", false), a.linkCommand("repair", "Bring a link of the lab back", true), a.msdCommand(), a.routersCommand())
	return cmd
}

func (a *app) routersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "routers",
		Short: "Run the simulated routers alone, against a GoBGP and a PCE of your own",
		Long: `The routers are in AS 65000, and all connect from this machine's address: unless that is the PCE's own,
list it under the PCE's peers as shared. "lab fail", "lab repair" and "lab msd" reach them at --api.`,
		Example: "  gobgp-pce lab routers --bgp 127.0.0.1:179 --pcep 127.0.0.1:4189 --api 127.0.0.1:50053   # needs GoBGP and a PCE",
		Args:    arguments(0, 0),
	}
	var targets lab.Targets
	listFlag[netip.AddrPort](cmd.Flags(), &targets.BGP, "bgp", "send BGP-LS to these `ADDRESS:PORT`s")
	listFlag[netip.AddrPort](cmd.Flags(), &targets.PCEP, "pcep", "open PCEP sessions to these `ADDRESS:PORT`s")
	cmd.Flags().StringSliceVar(&targets.Except, "except", nil, "open no PCEP session for these `ROUTERS`, so that real routers can take their place")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch {
		case len(targets.BGP)+len(targets.PCEP) == 0:
			return errors.New("the routers have no peer: give --bgp, --pcep or both")
		case !isLoopback(a.api) && !a.security.insecure:
			return fmt.Errorf("anybody could change the lab at %s: keep --api on 127.0.0.1, or accept that with --insecure", a.api)
		}
		control, err := new(net.ListenConfig).Listen(cmd.Context(), "tcp", a.api)
		if err != nil {
			return fmt.Errorf("%w; give the routers an --api of their own", err)
		}
		defer func() { _ = control.Close() }()
		return lab.RunRouters(cmd.Context(), targets, control, a.logger(slog.LevelInfo))
	}
	return cmd
}

func (a *app) linkCommand(verb, short string, up bool) *cobra.Command {
	return &cobra.Command{
		Use: verb + " A B", Short: short, Example: "  gobgp-pce lab " + verb + " madrid paris", Args: arguments(2, 2),
		ValidArgsFunction: a.completing(routerNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			request := &labpb.SetLinkRequest{A: args[0], B: args[1], Up: up}
			return a.changeLab(func(c labpb.LabServiceClient) error {
				if _, err := c.SetLink(cmd.Context(), request); err != nil {
					return err
				}
				return a.confirm(request, fmt.Sprintf("the link between %s and %s is %s", args[0], args[1], when(up, "up")+when(!up, "down")))
			})
		},
	}
}

func (a *app) msdCommand() *cobra.Command {
	return &cobra.Command{
		Use: "msd ROUTER N", Short: "Change the MSD that a router of the lab advertises",
		Example: "  gobgp-pce lab msd lisbon 6\n  gobgp-pce lab msd lisbon none", Args: arguments(2, 2),
		ValidArgsFunction: a.completing(routerNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			request := &labpb.SetMsdRequest{Router: args[0]}
			if msd, err := strconv.ParseUint(args[1], 10, 8); err == nil {
				request.Msd = new(uint32(msd))
			} else if args[1] != "none" {
				return fmt.Errorf("%q is not an MSD: give a number from 0 to 255, or none", args[1])
			}
			return a.changeLab(func(c labpb.LabServiceClient) error {
				if _, err := c.SetMsd(cmd.Context(), request); err != nil {
					return err
				}
				return a.confirm(request, fmt.Sprintf("the MSD that %s advertises is now %s", args[0], args[1]))
			})
		},
	}
}

func (a *app) changeLab(change func(labpb.LabServiceClient) error) error {
	return a.call(func(c client) error {
		err := change(labpb.NewLabServiceClient(c.conn))
		if status.Code(err) == codes.Unimplemented {
			return errors.New("the PCE at " + a.api + " is not a lab: start one with 'gobgp-pce lab'")
		}
		return err
	})
}

// pause reports whether the context outlasts a short wait.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(20 * time.Millisecond):
		return true
	}
}
