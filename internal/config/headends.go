package config

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/srpolicy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func (d *Daemon) addHeadend(item yamlfile.Value) error {
	var h plugin.BGPHeadend
	var packing policy.Packing
	err := yamlfile.Fields{
		"router": yamlfile.Text(&h.Router),
		"bgp-id": yamlfile.Scalar(func(text string) error {
			if h.ID, _ = netip.ParseAddr(text); !h.ID.Is4() || h.ID.IsUnspecified() {
				return fmt.Errorf("%q is not a BGP Identifier: write it as the router shows it, such as 192.0.2.2", text)
			}
			return nil
		}),
		"msd":            yamlfile.Number(&h.MSD.Value, 1),
		"srv6-msd":       yamlfile.Number(&h.SRv6MSD.Value, 1),
		"reserve-labels": yamlfile.Number(&h.ReserveLabels, 0),
		"packing":        yamlfile.Text(&packing),
		"names":          yamlfile.Bool(&h.Names),
		"explicit-null":  yamlfile.Text((*srpolicy.ExplicitNull)(&h.ExplicitNull)),
		"priority": func(v yamlfile.Value) error {
			h.Priority.Present = true
			return yamlfile.Number(&h.Priority.Value, 0)(v)
		},
	}.Decode(item)
	if err == nil && h.Router == (ted.Ref{}) {
		err = item.Blame(errors.New("each needs a router, by its host name or one of its addresses"))
	}
	h.MSD.Present, h.SRv6MSD.Present, h.Packing = h.MSD.Value > 0, h.SRv6MSD.Value > 0, packingOf(packing)
	d.Plugin.BGPHeadends = append(d.Plugin.BGPHeadends, h)
	return err
}
