package config_test

import (
	"log/slog"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/internal/config"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/plugin"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func TestEveryKey(t *testing.T) {
	got, err := config.Parse("/etc/pce/pce.yaml", []byte(`
gobgp: g:1
gobgp-config: gobgpd.toml
gobgp-api: g:2
bmp: b:3
pcep: p:4
api: a:5
http: h:6
state-dir: /var/lib/pce
resync: yes
strict: true
log-level: WARN
stale-time: 1h
feed-peers: [192.0.2.1]
allow: [198.51.100.7/24]
peers:
  - {address: 203.0.113.1, router: oslo, msd: 5, lower-msd: on, reserve-labels: 2,
     srv6-msd: 3, disable: [mpls], packing: pce, draft-algorithms: yes, draft-srv6: {setup-type: 2, capability-tlv: 99, nai-type: 7}}
disable: [SRv6]
`), yamlfile.DefaultLimits)
	want := &config.Daemon{
		GoBGP: "g:1", GoBGPConfig: "/etc/pce/gobgpd.toml", GoBGPAPI: "g:2", LogLevel: slog.LevelWarn,
		Plugin: plugin.Config{
			Listen: plugin.Listen{BMP: "b:3", PCEP: "p:4", API: "a:5", HTTP: "h:6"}, StateDir: "/var/lib/pce",
			Resync: true, Strict: true, StaleTime: time.Hour, Disable: []pathcomp.Dataplane{pathcomp.SRv6},
			FeedPeers: []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32")}, Allow: []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24")},
			Peers: []plugin.Peer{{
				Address: netip.MustParseAddr("203.0.113.1"), Router: ted.ParseRef("oslo"), MSD: bgpls.Some[uint8](5), LowerMSD: true, ReserveLabels: 2,
				SRv6MSD: bgpls.Some[uint8](3), Disable: []pathcomp.Dataplane{pathcomp.MPLS}, Packing: plugin.PackedByPCE,
				DraftAlgorithms: true, DraftSRv6: &plugin.DraftSRv6{SetupType: 2, CapabilityTLV: 99, NAIType: 7},
			}},
		},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestErrorsNameLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"state_dir: x":                 `pce.yaml:1: unknown key "state_dir"; did you mean "state-dir"?`,
		"\nstale-time: 30":             `pce.yaml:2: stale-time: "30" is not a time such as 90s or 30m`,
		"resync: maybe":                `pce.yaml:1: resync: "maybe" is neither true nor false`,
		"allow:\n  - 10.0.0.0/33":      `pce.yaml:2: allow: "10.0.0.0/33" is not an address or a prefix such as 192.0.2.0/24`,
		"peers:\n  - router: oslo":     `pce.yaml:2: peers: each needs an address, the one that its PCEP session comes from`,
		"peers:\n  - address: oslo":    `pce.yaml:2: address: "oslo" is not an IP address`,
		"peers:\n\t- address: ::1":     `pce.yaml:2: not valid YAML: found character that cannot start any token; line 2 is indented by a tab: use spaces`,
		"```yaml\nstrict: on\n```":     `pce.yaml: not valid YAML: found character that cannot start any token; line 1 is a Markdown fence: remove it`,
		"strict: true\n# Z\xfcrich":    `pce.yaml:2: this line is not UTF-8: save the file as UTF-8`,
		"api: a\nhttp:\u00a0b\nbmp: c": `pce.yaml:2: not valid YAML: could not find expected ':'; line 2 has a no-break space: use a plain one`,
	} {
		if _, err := config.Parse("pce.yaml", []byte(text), yamlfile.DefaultLimits); err == nil || err.Error() != want {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("peers: [{address: 192.0.2.1, md5-key-env: K, draft-srv6: {setup-type: 2}, disable: [mpls], dialect: frr}]\nadmin-groups: {red: 1}\n"))
	f.Add([]byte("hold-down: 0\nbrake: &b {percent: 9}\nlimits: {<<: {lsps: 1}}\ntls: {cert: a, key: b}\nallow: [10.0.0.0/8]\n---\nlog-level: warn"))
	f.Fuzz(func(t *testing.T, content []byte) {
		if _, err := config.Parse("pce.yaml", content, yamlfile.Limits{Depth: 32, Values: 10_000}); err != nil && !strings.HasPrefix(err.Error(), "pce.yaml:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
