package gobgpd

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

var sampleRoutes = []plugin.PolicyRoute{
	{
		Distinguisher: 0xc524d7f0, Color: 100, Endpoint: netip.MustParseAddr("198.51.100.11"), Target: netip.MustParseAddr("192.0.2.2"),
		Tunnel: testhex.Bytes("000f001c 0c06000000000064 800011 00 0906000000000001 0106000003e8b0ff"),
	},
	{Distinguisher: 2, Color: 6, Endpoint: netip.MustParseAddr("2001:db8:b::1"), Target: netip.MustParseAddr("192.0.2.3"), MED: 7, Tunnel: []byte{1}},
}

func placed(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "routes")
	if err := os.WriteFile(path, content, 0o600); err != nil { //nolint:gosec // The path is in the test's own directory.
		t.Fatal(err)
	}
	return path
}

// The fixture must never be made anew.
func TestRoutesOfFormat1AreReadWithinTheRestartTime(t *testing.T) {
	fixture, err := os.ReadFile("testdata/format-1.routes")
	if err != nil {
		t.Fatal(err)
	}
	written := filepath.Join(t.TempDir(), "new", "routes")
	if err := writeRoutes(written, sampleRoutes); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{placed(t, fixture), written} {
		if got, err := readRoutes(path, time.Hour); err != nil || !reflect.DeepEqual(got, sampleRoutes) {
			t.Errorf("got %v, %v", got, err)
		}
		if err := os.Chtimes(path, time.Time{}, time.Now().Add(-2*time.Hour)); err != nil {
			t.Fatal(err)
		}
		if got, err := readRoutes(path, time.Hour); got != nil || err != nil {
			t.Errorf("routers have dropped those routes, and yet got %v, %v", got, err)
		}
	}
}

func TestUnreadableRoutesAreNotPutBack(t *testing.T) {
	whole := packed.Pack([]byte(`{"format": 2, "routes": [{"color": 1}]}`))
	for _, content := range [][]byte{nil, whole, whole[:len(whole)-4], packed.Pack([]byte(`{"format": 1, "routes": [{"endpoint": "x"}]}`))} {
		if got, err := readRoutes(placed(t, content), time.Hour); got != nil || err == nil {
			t.Errorf("%x gave %v, %v", content, got, err)
		}
	}
}
