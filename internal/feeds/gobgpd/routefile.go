package gobgpd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
	"github.com/gobgp-pce/gobgp-pce/plugin"
)

// A routeFile is compressed JSON. Its time of change is when its GoBGP last ran.
type routeFile struct {
	Format int          `json:"format"`
	Routes []savedRoute `json:"routes"`
}

const routeFormat = 1

type savedRoute struct {
	Distinguisher uint32     `json:"distinguisher"`
	Color         uint32     `json:"color"`
	Endpoint      netip.Addr `json:"endpoint"`
	Target        netip.Addr `json:"target"`
	MED           uint32     `json:"med,omitempty"`
	Tunnel        []byte     `json:"tunnel"`
}

func writeRoutes(path string, routes []plugin.PolicyRoute) error {
	content := routeFile{Format: routeFormat}
	for _, r := range routes {
		content.Routes = append(content.Routes, savedRoute(r))
	}
	text, err := json.Marshal(content)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil {
		err = os.WriteFile(path+".new", packed.Pack(text), 0o600)
	}
	if err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// readRoutes returns none if there is no file, or if it is older than routers keep routes.
func readRoutes(path string, restartTime time.Duration) (routes []plugin.PolicyRoute, _ error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && time.Since(info.ModTime()) > restartTime {
		return nil, nil
	}
	text, err := os.ReadFile(path)
	if err == nil {
		text, err = packed.Unpack(text)
	}
	var content routeFile
	if err == nil {
		err = json.Unmarshal(text, &content)
	}
	if err == nil && content.Format != routeFormat {
		err = fmt.Errorf("it has format %d, and this version reads %d", content.Format, routeFormat)
	}
	if err != nil {
		return nil, err
	}
	for _, r := range content.Routes {
		routes = append(routes, plugin.PolicyRoute(r))
	}
	return routes, nil
}
