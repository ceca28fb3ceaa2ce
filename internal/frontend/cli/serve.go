package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/internal/feeds/gobgpd"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

const defaultGoBGP = "127.0.0.1:50051"

func (a *app) serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the PCE",
		Long: `Run the PCE until it is interrupted, beside a gobgpd (v3 or v4) or with GoBGP inside.
Flags override the configuration file, and none is needed. Stopping it removes no path.
SIGHUP reloads peers, keys and certificates, and the configuration of a GoBGP inside.`,
		Example: `  gobgp-pce serve --gobgp 127.0.0.1:50051
  gobgp-pce serve --gobgp-config gobgpd.toml --gobgp-api 127.0.0.1:50051
  gobgp-pce serve -f pce.yaml
  gobgp-pce serve -f pce.yaml --check`,
		Args: arguments(0, 0),
	}
	flags := cmd.Flags()
	file := flags.StringP("file", "f", "", "configuration `FILE`")
	flags.String("gobgp", defaultGoBGP, "attach to the gobgpd whose API is at `HOST:PORT`")
	flags.String("gobgp-config", "", "run GoBGP inside, from this gobgpd configuration `FILE`")
	flags.String("gobgp-api", "", "serve the API of the GoBGP inside at `HOST:PORT`, for the gobgp command")
	flags.String("bmp", plugin.DefaultBMP, "listen for GoBGP's BMP stream at `HOST:PORT`, which GoBGP must be able to reach")
	flags.String("bmp-advertise", "", "the `IP:PORT` that GoBGP connects to, if NAT or a published port makes it differ from --bmp")
	flags.Bool("resync", false, "reset the BGP sessions whose records are degraded, one at a time")
	flags.String("pcep", plugin.DefaultPCEP, "listen for PCEP sessions from routers (PCCs) at `HOST:PORT`")
	flags.StringSlice("allow", nil, "also accept PCEP peers from this `PREFIX`; may be repeated")
	flags.Bool("strict", false, "reject a PCEP Open that has errors, instead of logging a warning")
	flags.String("http", plugin.DefaultHTTP, "serve the page, metrics and health checks at `HOST:PORT`")
	flags.Bool("http-changes", false, "allow changes through the HTTP API; without it that port is read-only")
	flags.String("state-dir", "", "keep policies in `DIR` (default ~/.local/state/gobgp-pce)")
	flags.String("checkpoint-dir", "", "keep the feeds' records for the next start in `DIR` (default the state directory)")
	flags.StringSlice("etcd", nil, "run as one of several instances, which keep their policies in the etcd at these `URLS`")
	flags.String("instance", "", "with --etcd, this instance's `NAME` (default the host's, with the PCEP port)")
	flags.Bool("booking", false, "book the bandwidth of policies and delegated LSPs, so that no link is promised more than it has")
	flags.Bool("dry-run", false, "compute and show everything, and send no path")
	flags.String("log-level", "info", "`LEVEL`: debug, info, warn or error")
	check := flags.Bool("check", false, "test the configuration and the files that it names, and start nothing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *check {
			return a.checkSettings(*file, cmd.Flags())
		}
		return a.serve(cmd.Context(), func() (*config.Daemon, error) { return a.settings(*file, cmd.Flags()) }, *file != "-")
	}
	return cmd
}

// settings reads the file, the flags, and the secrets that they name.
func (a *app) settings(file string, flags *pflag.FlagSet) (*config.Daemon, error) {
	d, err := a.readConfig(file)
	if err != nil {
		return nil, err
	}
	if err := override(d, flags); err != nil {
		return nil, err
	}
	if a.limits.Override(&d.Plugin.Limits); a.security.tokenFile != "" || d.Token == (config.Source{}) {
		d.Token = a.security.token()
	}
	if d.Plugin.Listen.API == "" && os.Getenv(apiVariable) != "" {
		d.Plugin.Listen.API = a.api
	}
	if d.Plugin.StateDir == "" && len(d.Plugin.Etcd.URLs) == 0 {
		if d.Plugin.StateDir, err = defaultStateDir(); err != nil {
			return nil, err
		}
	}
	if d.Plugin.StateDir == "" && d.Plugin.CheckpointDir == "" {
		d.Plugin.CheckpointDir, _ = defaultStateDir() // the plugin warns if there is none
	}
	if a.security.useTLS && d.TLS.Cert == "" {
		return nil, errors.New("to serve by TLS, give --tls-cert and --tls-key")
	}
	return d, errors.Join(checkGoBGP(d), d.ReadSecrets())
}

func checkGoBGP(d *config.Daemon) error {
	switch {
	case d.GoBGPConfig != "" && d.GoBGP != "":
		return errors.New("gobgp and gobgp-config exclude each other: attach to a gobgpd, or run GoBGP inside")
	case d.GoBGPConfig == "" && d.GoBGPAPI != "":
		return errors.New("gobgp-api is for a GoBGP inside, so it needs gobgp-config; to attach to a gobgpd, use gobgp")
	case d.GoBGPAPI != "" && !isLoopback(d.GoBGPAPI) && !d.Plugin.Access.Insecure:
		return fmt.Errorf("GoBGP's API at %s would be open to the network, and has no authentication: keep it on 127.0.0.1, or accept the risk with --insecure", d.GoBGPAPI)
	}
	return nil
}

// checkSettings binds no port and opens no store, since the running PCE may have them.
func (a *app) checkSettings(file string, flags *pflag.FlagSet) error {
	d, err := a.settings(file, flags)
	if err != nil {
		return err
	}
	errs := []error{d.Plugin.Check()}
	if d.GoBGPConfig != "" {
		errs = append(errs, gobgpd.CheckConfig(d.GoBGPConfig))
	}
	for _, address := range []string{d.GoBGP, d.GoBGPAPI} {
		if _, _, err := net.SplitHostPort(address); err != nil && address != "" {
			errs = append(errs, fmt.Errorf("GoBGP's address %q is not HOST:PORT, such as %s", address, defaultGoBGP))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if a.json {
		return a.indent([]byte(`{"valid":true}`))
	}
	return a.lines("the configuration is valid")
}

// readConfig gives the defaults for no name.
func (a *app) readConfig(name string) (*config.Daemon, error) {
	if name == "" {
		return new(config.Daemon), nil
	}
	content, err := a.readFile(name)
	if err != nil {
		return nil, err
	}
	return config.Parse(name, content, a.limits.YAML)
}

// override applies the flags that were given.
func override(d *config.Daemon, flags *pflag.FlagSet) error {
	if flags.Changed("gobgp") || flags.Changed("gobgp-config") {
		d.GoBGP, d.GoBGPConfig = "", ""
	}
	if flags.Changed("etcd") || flags.Changed("state-dir") {
		d.Plugin.StateDir = ""
		d.Plugin.Etcd.URLs, _ = flags.GetStringSlice("etcd")
	}
	listen := &d.Plugin.Listen
	for name, setting := range map[string]*string{
		"gobgp": &d.GoBGP, "gobgp-config": &d.GoBGPConfig, "gobgp-api": &d.GoBGPAPI, "state-dir": &d.Plugin.StateDir, "checkpoint-dir": &d.Plugin.CheckpointDir,
		"bmp": &listen.BMP, "pcep": &listen.PCEP, "api": &listen.API, "http": &listen.HTTP,
		"instance": &d.Plugin.Etcd.Instance, "tls-cert": &d.TLS.Cert, "tls-key": &d.TLS.Key, "tls-ca": &d.TLS.CA,
	} {
		if flags.Changed(name) {
			*setting, _ = flags.GetString(name)
		}
	}
	for name, setting := range map[string]*bool{
		"resync": &d.Plugin.Resync, "strict": &d.Plugin.Strict, "dry-run": &d.Plugin.DryRun, "booking": &d.Plugin.Booking, "insecure": &d.Plugin.Access.Insecure,
		"http-changes": &d.Plugin.Access.HTTPChanges,
	} {
		if flags.Changed(name) {
			*setting, _ = flags.GetBool(name)
		}
	}
	allowed, _ := flags.GetStringSlice("allow")
	for _, text := range allowed {
		if err := config.AppendPrefix(&d.Plugin.Allow, text); err != nil {
			return fmt.Errorf("--allow: %w", err)
		}
	}
	if text, _ := flags.GetString("bmp-advertise"); flags.Changed("bmp-advertise") {
		if err := d.SetAdvertisedBMP(text); err != nil {
			return fmt.Errorf("--bmp-advertise: %w", err)
		}
	}
	if level, _ := flags.GetString("log-level"); flags.Changed("log-level") {
		return d.SetLogLevel(level)
	}
	return nil
}

func (a *app) logger(level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}

func defaultStateDir() (string, error) {
	if base := os.Getenv("XDG_STATE_HOME"); base != "" {
		return filepath.Join(base, "gobgp-pce"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%w; say with --state-dir where policies are to be kept", err)
	}
	return filepath.Join(home, ".local", "state", "gobgp-pce"), nil
}
