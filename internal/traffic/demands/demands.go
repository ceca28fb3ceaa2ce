// Package demands reads a demands file: CSV with the columns from, to and rate, as people and spreadsheets save it.
package demands

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
	"github.com/gobgp-pce/gobgp-pce/internal/traffic/load"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Read returns a demand for each row. The name is for its errors, which give the line too.
func Read(name string, source io.Reader, mostMiB uint32, network *load.Network) ([]load.Demand, error) {
	text, err := readText(name, source, mostMiB)
	if err != nil {
		return nil, err
	}
	h, body, err := findHeader(name, text)
	if err != nil {
		return nil, err
	}
	f := &file{header: h, name: name, network: network, routers: map[string]load.RouterID{}}
	if err := f.readRows(body); err != nil {
		return nil, err
	}
	if len(f.demands) == 0 {
		return nil, fmt.Errorf("%s has no demand below its header", name)
	}
	return f.demands, f.settleDoubts()
}

// readText takes what is not Unicode as Windows-1252, in which Excel saves a plain CSV file.
func readText(name string, source io.Reader, mostMiB uint32) ([]byte, error) {
	most := int64(mostMiB) << 20
	content, err := io.ReadAll(io.LimitReader(source, most+1))
	switch {
	case err != nil:
		return nil, err
	case int64(len(content)) > most:
		return nil, fmt.Errorf("%s is larger than %d MiB; raise the limit with --limit demands-mib=N", name, mostMiB)
	case bytes.HasPrefix(content, []byte("PK\x03\x04")), bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")):
		return nil, fmt.Errorf("%s is a workbook or an archive: save the sheet as CSV", name)
	case bytes.HasPrefix(content, []byte("\x1f\x8b")):
		return nil, fmt.Errorf("%s is compressed: unpack it, or pipe it to --demands -", name)
	}
	text := textfile.Decode(content)
	if !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // it takes any bytes
	}
	if !bytes.ContainsRune(text, '\n') {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	return text, textfile.Check(name, text)
}

func newReader(text []byte, delimiter rune) *csv.Reader {
	r := csv.NewReader(bytes.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.ReuseRecord, r.TrimLeadingSpace = delimiter, -1, true, delimiter != '\t'
	return r
}

// trim also takes off what cannot be seen, such as the byte-order mark of a file that was appended.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r) })
}

// A file is being read.
type file struct {
	header
	name    string
	network *load.Network
	routers map[string]load.RouterID
	demands []load.Demand
	// decimalMarks are those that the file's numbers prove.
	decimalMarks []byte
	doubts       []doubt
}

// A doubt is a rate such as 1,500, which waits for the other numbers to say what its mark means.
type doubt struct {
	demand, line int
	text         string
	mark         byte
}

func (f *file) readRows(body []byte) error {
	rows := newReader(body, f.delimiter)
	rows.Comment = '#'
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return fmt.Errorf("%s:%d: a quotation mark is out of place or not closed; double one that is part of a cell", f.name, f.line+fault.StartLine)
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		if err := f.readRow(cells, f.line+line); err != nil {
			return fmt.Errorf("%s:%d: %w", f.name, f.line+line, err)
		}
	}
}

func (f *file) readRow(cells []string, line int) error {
	var values [columnCount]string
	for c, place := range f.places {
		if place < len(cells) {
			values[c] = trim(cells[place])
		}
	}
	if f.isNoDemand(values) {
		return nil
	}
	if len(cells) > f.width && slices.ContainsFunc(cells[f.width:], func(cell string) bool { return trim(cell) != "" }) {
		return fmt.Errorf("this row has more cells than the header's %d: put a cell that has a %q in quotation marks", f.width, f.delimiter)
	}
	if empty := slices.Index(values[:], ""); empty >= 0 {
		return fmt.Errorf("%q is empty: fill it in, or remove the row", columnNames[empty][0])
	}
	source, err := f.router(values[from])
	if err != nil {
		return fmt.Errorf("from: %w", err)
	}
	destination, err := f.router(values[to])
	if err != nil {
		return fmt.Errorf("to: %w", err)
	}
	n, err := parseRate(values[rate], f.unit)
	if err != nil {
		return err
	}
	if n.isInDoubt {
		f.doubts = append(f.doubts, doubt{len(f.demands), line, values[rate], n.decimalMark})
	} else if n.decimalMark != 0 && !slices.Contains(f.decimalMarks, n.decimalMark) {
		f.decimalMarks = append(f.decimalMarks, n.decimalMark)
	}
	f.demands = append(f.demands, load.Demand{Pair: load.Pair{From: source, To: destination}, Rate: n.value})
	return nil
}

// isNoDemand is true of an empty row, a row of totals, and the header again.
func (f *file) isNoDemand(values [columnCount]string) bool {
	if values[from] != "" && values[to] != "" {
		return values == f.titles
	}
	label := strings.ToLower(strings.TrimSuffix(values[from]+values[to], ":"))
	return label == "" && values[rate] == "" || slices.Contains([]string{"total", "totals", "grand total", "sum"}, label)
}

func (f *file) router(name string) (load.RouterID, error) {
	id, known := f.routers[name]
	if known {
		return id, nil
	}
	router, err := f.network.Snapshot.Resolve(ted.ParseRef(name))
	if err != nil {
		return 0, err
	}
	if id = f.network.ID(router); f.network.IsLAN(id) {
		return 0, fmt.Errorf("%s is a LAN, not a router", name)
	}
	f.routers[name] = id
	return id, nil
}

// settleDoubts goes by the file's other numbers. Failing that, a file with commas between its cells has decimal points.
func (f *file) settleDoubts() error {
	for _, d := range f.doubts {
		switch {
		case len(f.decimalMarks) == 1 && f.decimalMarks[0] != d.mark:
			f.demands[d.demand].Rate *= 1000
		case len(f.decimalMarks) == 1, len(f.decimalMarks) == 0 && f.delimiter == ',' && d.mark == '.':
		default:
			return fmt.Errorf("%s:%d: in the rate %q, the %q may mark decimals or thousands: write it without that mark, or with more or fewer than three decimals",
				f.name, d.line, d.text, rune(d.mark))
		}
	}
	return nil
}
