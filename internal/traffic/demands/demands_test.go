package demands_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gobgp-pce/gobgp-pce/internal/sim"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/demands"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
)

var network = load.NewNetwork(sim.Sketch("a b 1", "b c 1").Snapshot(), 0)

// read returns the demands in words, or the error.
func read(content string) string {
	rows, err := demands.Read("d.csv", strings.NewReader(content), 1, network)
	if err != nil {
		return err.Error()
	}
	var words []string
	for _, d := range rows {
		words = append(words, fmt.Sprintf("%s>%s %.1f", network.Routers[d.From].Name, network.Routers[d.To].Name, d.Rate))
	}
	return strings.Join(words, ", ")
}

func TestFormsOfOneFile(t *testing.T) {
	const clean = "from,to,rate\na,b,1500000000\nc,a,2500\n"
	for name, content := range map[string]string{
		"clean":           clean,
		"byte-order mark": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          "\xff\xfe" + strings.Join(strings.Split(strings.ReplaceAll(clean, ",", "\t"), ""), "\x00") + "\x00",
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"Windows-1252":    "Tr\xe1fico, from \"May\n\n" + clean,
		"semicolons":      "sep=;\nTraffic;;\n;;\nFrom;To;Rate;\nA;B;1,5G;\n;;\nc;a;2,5E+03\nTotal;;1500002500\n",
		"other order":     "note, RATE , To,from\n\"x, y\", 1.5e9, \"b\", a\n# none\n,2.5 kbit/s,a,127.1.0.3\n",
		"other names":     "Source router|Destination|Bandwidth in Mbps\na|b|1500\nc|a|2500bps\n",
		"unit in header":  "from,to,rate (Gbit/s)\na,b,1.500\nc,a,0.0000025\n",
		"points":          "from;to;rate\na;b;1.500.000.000\nc;a;2.500\n",
		"commas":          "from,to,rate\nfrom,to,rate\na,b,\"1,500,000,000.00\"\nc,a,\"2,500\"\n",
		"spaces":          "from;to;rate\na;b;1\u202f500\u00a0000 000,0\nc;a;2,500k\n",
	} {
		if got := read(content); got != "a>b 1500000000.0, c>a 2500.0" {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestErrorsNameLineAndCause(t *testing.T) {
	const header = "title\nfrom,to,rate\n\n"
	for content, want := range map[string]string{
		"a,b,5\n":                     "d.csv has no header",
		"x\nfrom;to;speed\n":          `d.csv:2: the header has no column "rate"`,
		"from,to,rate,Rate\n":         `d.csv:1: both "rate" and "Rate"`,
		"from,to,rate (MB/s)\n":       `d.csv:1: the column "rate (MB/s)" has no unit of bits`,
		"from;to;rate\na;b;1.500\n":   `d.csv:2: in the rate "1.500", the '.' may mark decimals or thousands`,
		header:                        "has no demand",
		header + `a,b,"1,500"`:        `d.csv:4: in the rate "1,500"`,
		header + "a,b,1,5G":           "d.csv:4: this row has more cells",
		"from,to,rate,\na,b,1,5G":     "d.csv:2: this row has more cells",
		header + "a,b":                `d.csv:4: "rate" is empty`,
		header + "a,bb,1":             `d.csv:4: to: unknown router "bb"`,
		header + "a,b,1\n\"a,b,1\n":   "d.csv:5: a quotation mark",
		header + "a,b,\x1b[1m1":       "d.csv:4: this line has the control character",
		"PK\x03\x04":                  "save the sheet as CSV",
		strings.Repeat("\n", 1<<20+1): "--limit demands-mib=N",
	} {
		if got := read(content); !strings.Contains(got, want) {
			t.Errorf("%.50q: got %s, want %s", content, got, want)
		}
	}
	for _, rate := range []string{"-1", "NaN", "Inf", "1e999", "1e19", "10GB", "10 MBps", "5%", "0x10", "1.2.3", "1,23,4", "1.000.000.5", "G", "e5", "#N/A"} {
		if got := read("from;to;rate\na;b;" + rate); !strings.Contains(got, fmt.Sprintf("d.csv:2: %q is not a rate", rate)) {
			t.Errorf("%s: got %s", rate, got)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Title\nfrom;to;rate (Mbps)\na;b;1.500,5\n\"c\";a;2e3 k\n")
	f.Fuzz(func(t *testing.T, content string) {
		rows, _ := demands.Read("d.csv", strings.NewReader(content), 1, network)
		for _, d := range rows {
			if !(d.Rate >= 0) || math.IsInf(d.Rate, 0) {
				t.Errorf("a rate of %v", d.Rate)
			}
		}
	})
}
