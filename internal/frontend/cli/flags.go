package cli

import (
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// refuseRepeats fails where a flag's second value would take the place of its first in silence.
func refuseRepeats(cmd *cobra.Command, args []string) error {
	if cmd.DisableFlagParsing {
		return nil
	}
	flags, given := pflag.NewFlagSet(cmd.Name(), pflag.ContinueOnError), map[string]string{}
	flags.AddFlagSet(cmd.Flags())
	return flags.ParseAll(args, func(flag *pflag.Flag, value string) error {
		if earlier, isRepeat := given[flag.Name]; isRepeat && earlier != value && !takesMany(flag) {
			return fmt.Errorf("--%s takes one value, and is given both %q and %q: keep one", flag.Name, earlier, value)
		}
		given[flag.Name] = value
		return nil
	})
}

// takesMany counts on a flag that has a function to add each value to a list.
func takesMany(flag *pflag.Flag) bool {
	_, isList := flag.Value.(pflag.SliceValue)
	return isList || flag.Value.Type() == "func"
}

const apiVariable = "GOBGP_PCE_API"

// An apiAddress is the value of --api.
type apiAddress string

func (a *apiAddress) String() string { return string(*a) }

func (a *apiAddress) Type() string { return "string" }

func (a *apiAddress) Set(text string) error {
	*a = apiAddress(withAPIPort(text))
	return nil
}

// withAPIPort gives a bare host the default port, where gRPC would take 443.
func withAPIPort(target string) string {
	_, port, _ := net.SplitHostPort(plugin.DefaultAPI)
	if address, err := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(target, "["), "]")); err == nil {
		return net.JoinHostPort(address.String(), port)
	}
	if target != "" && !strings.Contains(target, ":") {
		return net.JoinHostPort(target, port)
	}
	return target
}
