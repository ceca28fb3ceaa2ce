package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gobgp-pce/gobgp-pce/api"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

// A column has a heading, and makes a cell of each row.
type column[Row any] struct {
	heading string
	cell    func(Row) string
}

// rareColumns, like the last of any table, are left out when they have nothing.
var rareColumns = []string{"RECORDED", "COLOR/PREF", "BANDWIDTH", "BOOKED", "BSID", "DISJOINT", "SECURITY", "INSTANCE", "SRLGS", "DESCRIPTION", "INSTALL", "PROTOCOL"}

// usualCells count as nothing in a rare column.
var usualCells = map[string]string{"INSTALL": "pcep", "PROTOCOL": "pcep"}

// writeTable shows an empty cell as a dash. It fits a [terminal], and else writes each row whole on one line.
func writeTable[Row any](w io.Writer, rows []Row, columns []column[Row]) error {
	lines := make([][]string, len(rows)+1)
	for i, c := range columns {
		isTelling := func(row Row) bool { return !slices.Contains([]string{"", usualCells[c.heading]}, c.cell(row)) }
		if (i == len(columns)-1 || slices.Contains(rareColumns, c.heading)) && !slices.ContainsFunc(rows, isTelling) {
			continue
		}
		lines[0] = append(lines[0], c.heading)
		for j, row := range rows {
			lines[j+1] = append(lines[j+1], cmp.Or(printable.Text(c.cell(row)), "-"))
		}
	}
	if t, ok := w.(terminal); ok {
		return t.writeTable(lines)
	}
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, cells := range lines {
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

func word(value protoreflect.Enum) string { return apijson.Word(value) }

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
	switch segment.GetSid().(type) {
	case *api.Segment_Label:
		return number(segment.GetLabel())
	case *api.Segment_Index:
		return "index:" + number(segment.GetIndex())
	}
	return cmp.Or(segment.GetAddress(), segment.GetLocal()+when(segment.GetRemote() != "", ">"+segment.GetRemote()))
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
	return number(path.GetCost()) + when(isDelay(path.GetMetric()), " us")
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

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprint(count, " ", many)
}

// writeReport is for JSON that is no message of the API.
func writeReport[Report any](a *app, report Report) error {
	encoder := json.NewEncoder(a.stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}
