package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
	"golang.org/x/term"
)

// A terminal is an output whose tables are fitted to its width.
type terminal struct {
	io.Writer
	width int
}

// asTerminal leaves a pipe or a file as it is.
func asTerminal(w io.Writer) io.Writer {
	if file, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			return terminal{w, width}
		}
	}
	return w
}

// minorColumns give way in this order. After them go the others from the right, but for the first and the last.
var minorColumns = []string{
	"DESCRIPTION", "IGP ID", "AREAS", "AREA", "ALGORITHMS", "SRV6 SIDS", "COLOR/PREF", "RECORDED", "BSID", "INSTANCE", "SECURITY", "PEER", "PLANES", "DIALECT",
	"VIA", "CONTROL", "MSD", "METRIC", "ADDRESS", "ADJ-SIDS", "SIDS NOW", "COST", "CANCELLED", "PENDING", "UNKNOWN", "CORRUPT",
}

const columnGap = 2

// An extent is the width of a column: whole, at least, and as given.
type extent struct {
	index              int
	heading            string
	whole, least, used int
}

// writeTable takes the headings as its first line. It wraps long cells, and leaves out the columns that still do not fit.
func (t terminal) writeTable(lines [][]string) error {
	shown, hidden := t.fit(t.measure(lines))
	writer := table.NewWriter()
	writer.SetStyle(table.Style{Box: table.BoxStyle{MiddleVertical: strings.Repeat(" ", columnGap)}, Options: table.Options{SeparateColumns: true}})
	writer.SuppressTrailingSpaces()
	configs := make([]table.ColumnConfig, len(shown))
	for i, e := range shown {
		configs[i] = table.ColumnConfig{Number: i + 1, WidthMax: e.used, WidthMaxEnforcer: text.WrapSoft}
	}
	writer.SetColumnConfigs(configs)
	for _, cells := range lines {
		row := make(table.Row, len(shown))
		for i, e := range shown {
			row[i] = cells[e.index]
		}
		writer.AppendRow(row)
	}
	footer := when(len(hidden) > 0, text.WrapSoft("(--wide adds "+strings.Join(hidden, ", ")+")", t.width)+"\n")
	_, err := fmt.Fprintf(t, "%s\n%s", writer.Render(), footer)
	return err
}

// measure keeps words and short phrases whole, and lets a sentence shrink to a few words a line.
func (t terminal) measure(lines [][]string) []extent {
	const phrase, sentence = 20, 24
	extents := make([]extent, len(lines[0]))
	for i, heading := range lines[0] {
		whole, word := 0, 0
		for _, cells := range lines {
			whole = max(whole, text.StringWidth(cells[i]))
			for field := range strings.FieldsSeq(cells[i]) {
				word = max(word, text.StringWidth(field))
			}
		}
		least := max(word, min(whole, phrase), min(whole/2, sentence))
		extents[i] = extent{index: i, heading: heading, whole: whole, least: min(least, max(1, t.width/3))}
	}
	return extents
}

func (t terminal) fit(all []extent) (shown []extent, hidden []string) {
	shown = slices.Clone(all)
	spare := t.width + columnGap
	for _, e := range shown {
		spare -= e.least + columnGap
	}
	for spare < 0 && len(shown) > 1 {
		i := leastImportant(shown)
		spare += shown[i].least + columnGap
		shown = slices.Delete(shown, i, i+1)
	}
	for _, e := range all {
		if !slices.Contains(shown, e) {
			hidden = append(hidden, e.heading)
		}
	}
	share(shown, spare)
	return shown, hidden
}

func leastImportant(extents []extent) int {
	for _, heading := range minorColumns {
		if i := slices.IndexFunc(extents, func(e extent) bool { return e.heading == heading }); i > 0 {
			return i
		}
	}
	return max(1, len(extents)-2)
}

// share widens the columns evenly, none beyond its whole width.
func share(extents []extent, spare int) {
	for i := range extents {
		extents[i].used = extents[i].least
	}
	for before := -1; spare != before; {
		before = spare
		for i := range extents {
			if e := &extents[i]; spare > 0 && e.used < e.whole {
				e.used++
				spare--
			}
		}
	}
}
