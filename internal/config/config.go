// Package config reads pce.yaml.
package config

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/controller/headend"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// Daemon holds the settings of the serve command. The zero value means the defaults.
type Daemon struct {
	// Plugin lacks its host and logger, and its secrets until ReadSecrets.
	Plugin plugin.Config
	// GoBGP is a gobgpd to attach to; GoBGPConfig and GoBGPAPI are for an embedded one.
	GoBGP, GoBGPConfig, GoBGPAPI string
	LogLevel                     slog.Level
	// IsBlank is set for a file with nothing but comments, or nothing at all.
	IsBlank bool

	TLS, PCEPTLS, GoBGPTLS, EtcdTLS TLS
	Token, EtcdPassword             Source
	MD5Keys                         map[netip.Addr]Source
}

// Parse reads a configuration. Relative paths in it start at the directory of its name.
func Parse(name string, content []byte, limits yamlfile.Limits) (*Daemon, error) {
	d := &Daemon{IsBlank: true}
	fields := yamlfile.Fields{
		"gobgp":                yamlfile.String(&d.GoBGP),
		"gobgp-config":         path(&d.GoBGPConfig),
		"gobgp-api":            yamlfile.String(&d.GoBGPAPI),
		"bmp":                  yamlfile.String(&d.Plugin.Listen.BMP),
		"bmp-advertise":        yamlfile.Scalar(d.SetAdvertisedBMP),
		"checkpoint-dir":       path(&d.Plugin.CheckpointDir),
		"resync":               yamlfile.Bool(&d.Plugin.Resync),
		"feed-peers":           prefixes(&d.Plugin.FeedPeers),
		"stale-time":           yamlfile.Duration(&d.Plugin.StaleTime),
		"srgb":                 d.setSRGBs,
		"pcep":                 yamlfile.String(&d.Plugin.Listen.PCEP),
		"allow":                prefixes(&d.Plugin.Allow),
		"strict":               yamlfile.Bool(&d.Plugin.Strict),
		"isolate-groups":       yamlfile.Bool(&d.Plugin.IsolateGroups),
		"disable":              yamlfile.Texts(&d.Plugin.Disable),
		"peers":                yamlfile.List(d.addPeer),
		"bgp-headends":         yamlfile.List(d.addHeadend),
		"distinguisher-prefix": yamlfile.Number(&d.Plugin.DistinguisherPrefix, 1),
		"admin-groups":         yamlfile.Map(d.nameGroup),
		"min-gain":             yamlfile.Number(&d.Plugin.MinGain, 0),
		"hold-down":            d.setHoldDown,
		"drain-metric":         yamlfile.Number(&d.Plugin.DrainMetric, 0),
		"cache-mib":            yamlfile.Number(&d.Plugin.CacheMiB, 1),
		"api":                  yamlfile.String(&d.Plugin.Listen.API),
		"http":                 yamlfile.String(&d.Plugin.Listen.HTTP),
		"http-changes":         yamlfile.Bool(&d.Plugin.Access.HTTPChanges),
		"state-dir":            path(&d.Plugin.StateDir),
		"booking":              yamlfile.Bool(&d.Plugin.Booking),
		"dry-run":              yamlfile.Bool(&d.Plugin.DryRun),
		"brake":                yamlfile.Fields{"percent": yamlfile.Number(&d.Plugin.Brake.Percent, 1), "least": yamlfile.Number(&d.Plugin.Brake.Least, 1)}.Decode,
		"limits":               limitFields(&d.Plugin.Limits).Decode,
		"tls":                  d.TLS.serverFields().Decode,
		"token-file":           path(&d.Token.File),
		"token-env":            yamlfile.String(&d.Token.Variable),
		"insecure":             yamlfile.Bool(&d.Plugin.Access.Insecure),
		"pcep-tls":             d.PCEPTLS.serverFields().Decode,
		"gobgp-tls":            d.GoBGPTLS.clientFields().Decode,
		"etcd": yamlfile.OneOrList(yamlfile.Scalar(func(text string) error {
			d.Plugin.Etcd.URLs = append(d.Plugin.Etcd.URLs, strings.Split(text, ",")...)
			return nil
		})),
		"etcd-tls":           d.EtcdTLS.clientFields().Decode,
		"etcd-user":          yamlfile.String(&d.Plugin.Etcd.User),
		"etcd-password-file": path(&d.EtcdPassword.File),
		"etcd-password-env":  yamlfile.String(&d.EtcdPassword.Variable),
		"etcd-prefix":        yamlfile.String(&d.Plugin.Etcd.Prefix),
		"instance":           yamlfile.String(&d.Plugin.Etcd.Instance),
		"lease":              yamlfile.Duration(&d.Plugin.Etcd.Lease),
		"log-level":          yamlfile.Scalar(d.SetLogLevel),
	}
	return d, yamlfile.Read(name, content, limits, func(document yamlfile.Value) error {
		d.IsBlank = false
		return fields.Decode(document)
	})
}

func path(into *string) yamlfile.Decoder {
	return func(v yamlfile.Value) error {
		err := yamlfile.String(into)(v)
		if !filepath.IsAbs(*into) {
			*into = filepath.Join(filepath.Dir(v.File), *into)
		}
		return err
	}
}

func (t *TLS) serverFields() yamlfile.Fields {
	return yamlfile.Fields{"cert": path(&t.Cert), "key": path(&t.Key), "ca": path(&t.CA)}
}

func (t *TLS) clientFields() yamlfile.Fields {
	fields := t.serverFields()
	fields["name"] = yamlfile.String(&t.Name)
	return fields
}

// SetLogLevel takes a level's name.
func (d *Daemon) SetLogLevel(name string) error {
	if d.LogLevel.UnmarshalText([]byte(name)) != nil {
		return fmt.Errorf("unknown log level %q: use debug, info, warn or error", name)
	}
	return nil
}

// SetAdvertisedBMP takes an address, with or without a port. A host name would crash GoBGP v4.
func (d *Daemon) SetAdvertisedBMP(text string) (err error) {
	if address, addressErr := netip.ParseAddr(text); addressErr == nil {
		d.Plugin.AdvertiseBMP = netip.AddrPortFrom(address, 0)
	} else if d.Plugin.AdvertiseBMP, err = netip.ParseAddrPort(text); err != nil {
		return fmt.Errorf("%q is not an address that GoBGP can connect to: give an IP address, not a host name, such as 192.0.2.9:11019", text)
	}
	return nil
}

// setHoldDown also takes 0, which the plugin would read as its default.
func (d *Daemon) setHoldDown(v yamlfile.Value) error {
	var text string
	if yamlfile.String(&text)(v) == nil && (text == "0" || text == "0s") {
		d.Plugin.HoldDown = -1
		return nil
	}
	return yamlfile.Duration(&d.Plugin.HoldDown)(v)
}

func (d *Daemon) nameGroup(text string) yamlfile.Decoder {
	return func(v yamlfile.Value) error {
		name, err := policy.ParseGroupName(text)
		var bit uint16
		switch _, repeated := d.Plugin.AdminGroups[name]; {
		case err != nil:
			return v.Blame(err)
		case repeated:
			return v.Blame(fmt.Errorf("%q is named twice; keep one", text))
		case yamlfile.Number(&bit, 0)(v) != nil || bit >= policy.MostGroups:
			return v.Blame(fmt.Errorf("%s needs the number of its bit, from 0 to %d", name, policy.MostGroups-1))
		case d.Plugin.AdminGroups == nil:
			d.Plugin.AdminGroups = map[string]uint16{}
		}
		d.Plugin.AdminGroups[name] = bit
		return nil
	}
}

func (d *Daemon) addPeer(item yamlfile.Value) error {
	var peer plugin.Peer
	var packing policy.Packing
	var key Source
	err := yamlfile.Fields{
		"address": yamlfile.Scalar(func(text string) (err error) {
			if peer.Address, err = netip.ParseAddr(text); err != nil {
				return fmt.Errorf("%q is not an IP address", text)
			}
			if slices.ContainsFunc(d.Plugin.Peers, func(p plugin.Peer) bool { return p.Address == peer.Address }) {
				return fmt.Errorf("an earlier peer has %s too", text)
			}
			return nil
		}),
		"router":           yamlfile.Text(&peer.Router),
		"dialect":          yamlfile.Text((*headend.Kind)(&peer.Dialect)),
		"hop-form":         yamlfile.Text((*headend.Form)(&peer.HopForm)),
		"msd":              yamlfile.Number(&peer.MSD.Value, 1),
		"lower-msd":        yamlfile.Bool(&peer.LowerMSD),
		"reserve-labels":   yamlfile.Number(&peer.ReserveLabels, 0),
		"srv6-msd":         yamlfile.Number(&peer.SRv6MSD.Value, 1),
		"disable":          yamlfile.Texts(&peer.Disable),
		"packing":          yamlfile.Text(&packing),
		"draft-algorithms": yamlfile.Bool(&peer.DraftAlgorithms),
		"md5-key-file":     path(&key.File),
		"md5-key-env":      yamlfile.String(&key.Variable),
		"plain":            yamlfile.Bool(&peer.Plain),
		"shared":           yamlfile.Bool(&peer.Shared),
		"isolate-groups":   yamlfile.Bool(&peer.IsolateGroups),
		"tls-name":         yamlfile.String(&peer.TLSName),
		"draft-srv6": func(v yamlfile.Value) error {
			peer.DraftSRv6 = new(plugin.DraftSRv6)
			return yamlfile.Fields{
				"setup-type":     yamlfile.Number(&peer.DraftSRv6.SetupType, 2),
				"capability-tlv": yamlfile.Number(&peer.DraftSRv6.CapabilityTLV, 1),
				"nai-type":       yamlfile.Number(&peer.DraftSRv6.NAIType, 7),
			}.Decode(v)
		},
	}.Decode(item)
	if err == nil && !peer.Address.IsValid() {
		err = item.Blame(errors.New("each needs an address, the one that its PCEP session comes from"))
	}
	peer.MSD.Present, peer.SRv6MSD.Present = peer.MSD.Value > 0, peer.SRv6MSD.Value > 0
	peer.Packing = packingOf(packing)
	if d.Plugin.Peers = append(d.Plugin.Peers, peer); key != (Source{}) {
		if d.MD5Keys == nil {
			d.MD5Keys = map[netip.Addr]Source{}
		}
		d.MD5Keys[peer.Address] = key
	}
	return err
}

func packingOf(p policy.Packing) plugin.Packing {
	return plugin.Packing(max(p, policy.Unpacked) - policy.Unpacked)
}

func prefixes(into *[]netip.Prefix) yamlfile.Decoder {
	return yamlfile.List(yamlfile.Scalar(func(text string) error { return AppendPrefix(into, text) }))
}

// AppendPrefix reads a prefix, or an address as the prefix of itself alone.
func AppendPrefix(list *[]netip.Prefix, text string) error {
	prefix, err := netip.ParsePrefix(text)
	if address, addressErr := netip.ParseAddr(text); addressErr == nil {
		prefix, err = address.Prefix(address.BitLen())
	}
	if err != nil {
		return fmt.Errorf("%q is not an address or a prefix such as 192.0.2.0/24", text)
	}
	*list = append(*list, prefix.Masked())
	return nil
}
