package cli

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/printable"
)

// A column has a heading, and makes a cell of each row.
type column[Row any] struct {
	heading string
	cell    func(Row) string
}

// writeTable shows an empty cell as a dash, and leaves out a last column that has nothing.
func writeTable[Row any](w io.Writer, rows []Row, columns []column[Row]) error {
	lines, lastIsUsed := make([][]string, 1, len(rows)+1), false
	for _, c := range columns {
		lines[0] = append(lines[0], c.heading)
	}
	for _, row := range rows {
		cells := make([]string, len(columns))
		for i, c := range columns {
			cells[i] = cmp.Or(printable.Text(c.cell(row)), "-")
		}
		lines, lastIsUsed = append(lines, cells), lastIsUsed || cells[len(cells)-1] != "-"
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, cells := range lines {
		if !lastIsUsed {
			cells = cells[:len(cells)-1]
		}
		if _, err := fmt.Fprintln(aligned, strings.Join(cells, "\t")); err != nil {
			return err
		}
	}
	return aligned.Flush()
}

func (a *app) printf(format string, values ...any) error {
	_, err := fmt.Fprintf(a.stdout, format, values...)
	return err
}

func word(value protoreflect.Enum) string {
	if value.Number() == 0 {
		return ""
	}
	return enumWord(value.Descriptor(), value.Number())
}

func number[T uint32 | uint64](value T) string { return strconv.FormatUint(uint64(value), 10) }

func optional(value *uint32) string {
	if value == nil {
		return ""
	}
	return number(*value)
}

func joined[T any](items []T, separator string, format func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = format(item)
	}
	return strings.Join(texts, separator)
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func sidText(segment *api.Segment) string {
	return cmp.Or(segment.GetAddress(), number(segment.GetLabel()))
}

// sidsText shows a packed list as its containers.
func sidsText(path *api.Path) string {
	return cmp.Or(strings.Join(path.GetContainers(), " "), joined(path.GetSegments(), " ", sidText))
}

func metricText(metric api.Metric, algorithm uint32) string {
	return word(metric) + when(algorithm != 0, "@"+number(algorithm))
}

func costText(path *api.Path) string {
	if path.GetMetric() == api.Metric_METRIC_UNSPECIFIED {
		return ""
	}
	return number(path.GetCost()) + when(path.GetMetric() == api.Metric_METRIC_DELAY || path.GetMetric() == api.Metric_METRIC_MIN_DELAY, " us")
}

func msdText(msd *api.Msd) string {
	switch {
	case msd == nil:
		return ""
	case msd.Value == nil:
		return "no limit"
	}
	return fmt.Sprintf("%d (%s)", msd.GetValue(), word(msd.GetSource()))
}
