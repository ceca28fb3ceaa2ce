package demands

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A number is a rate as it was read.
type number struct {
	value float64
	// decimalMark is the one that its spelling implies, or 0.
	decimalMark byte
	// isInDoubt says that the mark, which was read as a decimal one, may be for thousands.
	isInDoubt bool
}

// highestRate is far above any network's, and keeps sums from overflowing.
const highestRate = 1e18

// parseRate gives the default unit to a number that has none.
func parseRate(text string, defaultUnit float64) (number, error) {
	digits, unit := text, defaultUnit
	end := strings.LastIndexFunc(text, unicode.IsDigit) + 1
	isKnown := true
	if end < len(text) {
		digits = text[:end]
		unit, isKnown = parseUnit(trim(text[end:]))
	}
	n, ok := parseNumber(strings.TrimPrefix(digits, "+"))
	if n.value *= unit; !ok || !isKnown || n.value > highestRate {
		return n, fmt.Errorf("%q is not a rate in bits per second, such as 1500000, 1.5e6 or 1.5M", text)
	}
	return n, nil
}

// parseUnit reads such as G, Gbps and Gbit/s. It refuses a capital B, which stands for bytes, unless all is in capitals.
func parseUnit(text string) (bitsASecond float64, ok bool) {
	lower, scale := strings.ToLower(text), 1.0
	if lower != "" {
		if power := strings.IndexByte("kmgt", lower[0]); power >= 0 {
			lower, scale = lower[1:], math.Pow10(3*power+3)
		}
	}
	if strings.Contains(text, "B") && !strings.HasPrefix(lower, "bit") && !strings.HasSuffix(text, "BPS") {
		return 0, false
	}
	return scale, slices.Contains([]string{"", "b", "bps", "b/s", "bit", "bits", "bit/s", "bits/s", "bit/sec", "bits/sec"}, lower)
}

var (
	// spelling has the whole part, the decimal mark, the decimals and the exponent.
	spelling = regexp.MustCompile(`^(\d*|` + grouped(`\.`) + `|` + grouped(`,`) + `|` + grouped(`['’_\p{Zs}]`) + `)(?:([.,])(\d+))?([eE][-+]?\d+)?$`)
	nonDigit = regexp.MustCompile(`\D`)
	// otherMark is the decimal mark that goes with one for thousands.
	otherMark = map[string]byte{".": ',', ",": '.'}
)

// grouped matches thousands, and the Indian groups of two digits.
func grouped(mark string) string { return `[1-9]\d{0,2}(?:` + mark + `\d{2,3})*` + mark + `\d{3}` }

func parseNumber(text string) (n number, ok bool) {
	if whole, err := strconv.ParseUint(text, 10, 64); err == nil {
		return number{value: float64(whole)}, true
	}
	parts := spelling.FindStringSubmatch(text)
	if parts == nil {
		return n, false
	}
	whole, mark, decimals, exponent := parts[1], parts[2], parts[3], parts[4]
	group := nonDigit.FindString(whole)
	if group != "" {
		whole, n.decimalMark = nonDigit.ReplaceAllString(whole, ""), otherMark[group]
	}
	if mark != "" {
		n.decimalMark = mark[0]
		n.isInDoubt = group == "" && exponent == "" && len(decimals) == 3 && whole != "" && len(whole) <= 3 && whole[0] != '0'
	}
	var err error
	n.value, err = strconv.ParseFloat(whole+"."+decimals+exponent, 64)
	return n, err == nil && (group == "" || group != mark)
}
