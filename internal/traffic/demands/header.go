package demands

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

type column int

const (
	from column = iota
	to
	rate
	columnCount
)

// columnNames has first the name that counts before the others.
var columnNames = [columnCount][]string{
	from: {"from", "source", "src", "headend"},
	to:   {"to", "destination", "dst", "dest", "target", "endpoint"},
	rate: {"rate", "bandwidth", "traffic", "demand"},
}

// A header says how to read the rows below it.
type header struct {
	line      int
	delimiter rune
	// width leaves out empty cells at the end.
	width  int
	places [columnCount]int
	titles [columnCount]string
	// unit is the bits a second of a rate that has no unit of its own.
	unit float64
}

// findHeader passes over titles and notes. It returns the text below the header too.
func findHeader(name string, text []byte) (h header, body []byte, err error) {
	const mostLines = 100
	closest, number := fmt.Errorf("%s has no header: begin it with the line from,to,rate", name), 0
	for line := range bytes.Lines(text) {
		text, number = text[len(line):], number+1
		for _, delimiter := range ",;\t|" {
			cells, _ := newReader(bytes.TrimPrefix(line, []byte("#")), delimiter).Read() // a title need not be CSV
			h = header{line: number, delimiter: delimiter}
			found, err := h.read(cells)
			switch {
			case err == nil:
				return h, text, nil
			case found == columnCount:
				return h, nil, fmt.Errorf("%s:%d: %w", name, number, err)
			case found == columnCount-1:
				closest = fmt.Errorf("%s:%d: %w", name, number, err)
			}
		}
		if number == mostLines {
			break
		}
	}
	return h, nil, closest
}

// read returns how many of the columns the cells name.
func (h *header) read(cells []string) (found column, err error) {
	var missing error
	for i, cell := range cells {
		if trim(cell) != "" {
			h.width = i + 1
		}
	}
	for c := range columnCount {
		places := placesOf(c, cells)
		if len(places) == 0 {
			missing = fmt.Errorf("the header has no column %q: it needs from, to and rate", columnNames[c][0])
			continue
		}
		found, h.places[c], h.titles[c] = found+1, places[0], trim(cells[places[0]])
		if len(places) > 1 {
			err = fmt.Errorf("both %q and %q could be the column %q: rename one", h.titles[c], trim(cells[places[1]]), columnNames[c][0])
		}
	}
	if missing != nil {
		return found, missing
	}
	_, unit := splitTitle(h.titles[rate])
	var known bool
	if h.unit, known = parseUnit(unit); err == nil && !known {
		err = fmt.Errorf("the column %q has no unit of bits per second: call it \"rate\", or such as \"rate (Mbit/s)\"", h.titles[rate])
	}
	return found, err
}

// placesOf returns the cells that have the column's best name. Of those, a title of one word comes before one such as "to router".
func placesOf(c column, cells []string) []int {
	for _, name := range columnNames[c] {
		var bare, longer []int
		for i, cell := range cells {
			switch word, rest := splitTitle(cell); {
			case !strings.EqualFold(word, name):
			case rest == "":
				bare = append(bare, i)
			default:
				longer = append(longer, i)
			}
		}
		if bare != nil {
			return bare
		} else if longer != nil {
			return longer
		}
	}
	return nil
}

// splitTitle returns the first word, and the rest without brackets.
func splitTitle(title string) (word, rest string) {
	words := strings.FieldsFunc(trim(title), func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("_-()[]:*", r) })
	if len(words) == 0 {
		return "", ""
	}
	return words[0], strings.Join(slices.DeleteFunc(words[1:], func(w string) bool { return w == "in" }), " ")
}
