// Command gobgp-pce is a Segment Routing PCE for GoBGP, and its command line.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/cli"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	os.Exit(cli.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
