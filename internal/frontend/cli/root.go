// Package cli holds the commands of gobgp-pce.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// An app is one run of the program.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	api            string
	json, wide     bool
	security       security
	limits         config.Limits
}

// Run executes a command line, and returns the exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr, limits: config.DefaultLimits()}
	root := &cobra.Command{
		Use:   "gobgp-pce",
		Short: "A Segment Routing PCE for GoBGP",
		Long: `gobgp-pce is a stateful Path Computation Element (PCE) for SR-MPLS and SRv6. It learns the topology
from GoBGP by BGP-LS, and computes the lowest-cost segment lists that fit each head-end's Maximum SID
Depth (MSD). It installs them on the routers (PCCs) by PCEP, or as BGP SR Policy routes.`,
		Example: `  gobgp-pce lab                              # try it on a simulated network
  gobgp-pce serve --gobgp 127.0.0.1:50051    # run it beside a gobgpd
  gobgp-pce path lisbon warsaw --metric delay`,
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if !a.wide {
				a.stdout = asTerminal(stdout)
			}
			return refuseRepeats(cmd, args)
		},
	}
	version := root.Flags().Bool("version", false, "show this program's version")
	root.RunE = func(cmd *cobra.Command, _ []string) error {
		if *version {
			return a.writeVersion()
		}
		return cmd.Help()
	}
	a.api = withAPIPort(cmp.Or(os.Getenv(apiVariable), plugin.DefaultAPI))
	root.PersistentFlags().Var((*apiAddress)(&a.api), "api", "`HOST[:PORT]` of the PCE's gRPC API; can also be set with $"+apiVariable)
	root.PersistentFlags().BoolVar(&a.wide, "wide", false, "show all columns and do not wrap them, however narrow the terminal")
	root.PersistentFlags().BoolVarP(&a.json, "json", "j", false, "write JSON")
	root.PersistentFlags().Func("limit", "set a limit, as `KEY=N`; an unknown key prints the valid keys", a.limits.Set)
	a.security.addFlags(root.PersistentFlags())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(a.serveCommand(), a.labCommand(), a.policyCommand(), a.pathCommand(), a.tedCommand(), a.sessionCommand(), a.lspCommand(), a.brakeCommand(),
		a.drainCommand(), a.eventsCommand(), a.whatIfCommand(), a.loadCommand(), a.optimizeCommand(), a.statusCommand(), a.versionCommand())
	a.completeFlags(root)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		lines := strings.Split(strings.TrimSpace(strings.ReplaceAll(err.Error(), "\t", "  ")), "\n")
		a.note("gobgp-pce: " + lines[0])
		for _, line := range lines[1:] {
			a.note(line)
		}
		return 1
	}
	return 0
}

// note writes a line for the person at the terminal, apart from the result.
func (a *app) note(line string) {
	_, _ = fmt.Fprintln(a.stderr, printable.Text(line))
}

// arguments checks their number, and answers a wrong one with the usage.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > most && cmd.HasSubCommands():
			return fmt.Errorf("unknown command %q; see '%s --help'", args[0], cmd.CommandPath())
		case len(args) < least || len(args) > most:
			return errors.New("wrong number of arguments; usage: " + cmd.UseLine())
		}
		return nil
	}
}

// open takes a dash for standard input.
func (a *app) open(name string) (io.ReadCloser, error) {
	if name == "-" {
		return io.NopCloser(a.stdin), nil
	}
	return os.Open(name)
}

func (a *app) readFile(name string) ([]byte, error) {
	file, err := a.open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return a.limits.YAML.ReadAll(name, file)
}
