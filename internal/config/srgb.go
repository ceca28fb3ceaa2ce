package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/base/yamlfile"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// setSRGBs reads one range for all routers, or a mapping from routers and "default" to ranges.
func (d *Daemon) setSRGBs(v yamlfile.Value) error {
	d.Plugin.SRGBs = ted.SRGBs{}
	of := func(router string) yamlfile.Decoder {
		return yamlfile.Scalar(func(text string) (err error) {
			ref := ted.ParseRef(strings.ToLower(router))
			if strings.EqualFold(router, "default") {
				ref = ted.Ref{}
			}
			if _, repeated := d.Plugin.SRGBs[ref]; repeated {
				return fmt.Errorf("%q has an SRGB already; keep one", router)
			}
			d.Plugin.SRGBs[ref], err = parseLabelRange(text)
			return err
		})
	}
	if yamlfile.String(new(string))(v) == nil {
		return of("default")(v)
	}
	return yamlfile.Map(of)(v)
}

func parseLabelRange(text string) (bgpls.LabelRange, error) {
	const labelBits, firstUnreserved = 20, 16
	ends := strings.FieldsFunc(text, func(r rune) bool { return r == '-' || r == '–' || r == ' ' })
	if len(ends) == 2 {
		first, firstErr := strconv.ParseUint(ends[0], 10, labelBits)
		last, lastErr := strconv.ParseUint(ends[1], 10, labelBits)
		if firstErr == nil && lastErr == nil && first >= firstUnreserved && last >= first {
			return bgpls.LabelRange{First: bgpls.Label(first), Size: uint32(last - first + 1)}, nil
		}
	}
	return bgpls.LabelRange{}, fmt.Errorf("%q is not an SRGB: give its first and last label, from 16 to 1048575, such as 16000-23999", text)
}
