package gobgpd

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/osrg/gobgp/v4/pkg/config/oc"

	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
)

func readConfig(file string) (*oc.BgpConfigSet, error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read the GoBGP configuration: %w", err)
	}
	return parseConfig(file, content)
}

// A syntaxError is one of the TOML parser, whose text leaves its position out.
type syntaxError interface {
	error
	Position() (line, column int)
}

func parseConfig(file string, content []byte) (*oc.BgpConfigSet, error) {
	text := textfile.Decode(content)
	settings, err := oc.ReadConfig(bytes.NewReader(text), formatOf(file))
	if err == nil {
		return settings, nil
	}
	if err := textfile.Check(file, text); err != nil {
		return nil, err
	}
	if syntax, ok := errors.AsType[syntaxError](err); ok {
		line, _ := syntax.Position()
		return nil, fmt.Errorf("%s:%d: not a valid gobgpd configuration: %w", file, line, syntax)
	}
	return nil, fmt.Errorf("%s is not a valid gobgpd configuration: %w", file, err)
}

// formatOf takes a file for TOML, as gobgpd does, unless its name says otherwise.
func formatOf(file string) string {
	switch strings.ToLower(filepath.Ext(file)) {
	case ".yaml", ".yml":
		return "yaml"
	case ".json":
		return "json"
	}
	return "toml"
}
