package yamlfile

import (
	"bytes"
	"strings"
)

// A counter counts values by the indicators before them, since the parser builds a whole document, at some
// 200 bytes a value, before it returns any. It takes an alias for one value, and so errs on the low side.
type counter struct {
	text   []byte
	at     int
	values uint64
	// open has the brackets of the flow collections around it.
	open []byte
	// expectsEntry holds after an opening bracket or a comma, and hasKey from a "?" to its ":".
	expectsEntry, hasKey bool
}

// lineBeyond returns the line at which a text has more than so many values, or 0.
func lineBeyond(text []byte, most uint32) int {
	for c := (counter{text: text}); c.at < len(text); {
		start := c.at
		if c.token(); c.values > uint64(most) {
			return 1 + bytes.Count(text[:start], []byte("\n"))
		}
	}
	return 0
}

func (c *counter) token() {
	first, inFlow := c.text[c.at], len(c.open) > 0
	c.at++
	switch {
	case isBlank(first):
	case first == '#':
		c.skipTo("\r\n")
	case inFlow && first == ',':
		c.expectsEntry = true
	case inFlow && (first == ']' || first == '}'):
		c.open, c.expectsEntry = c.open[:len(c.open)-1], false
	case inFlow:
		c.inFlow(first)
	default:
		c.inBlock(first)
	}
}

func (c *counter) inFlow(first byte) {
	inMapping := c.open[len(c.open)-1] == '{'
	if c.expectsEntry {
		c.values++
		if inMapping {
			c.values++
		}
		c.expectsEntry, c.hasKey = false, false
	}
	switch {
	case first != ':' && first != '?':
		c.node(first)
	case !inMapping:
		c.pair(first)
	}
}

func (c *counter) inBlock(first byte) {
	switch {
	case first == '-' && c.isBlankAt(c.at):
		c.values++
	case first == '-' && bytes.HasPrefix(c.text[c.at:], []byte("--")) && c.isBlankAt(c.at+2):
		c.values++
		c.at += 2
	case (first == ':' || first == '?') && c.isBlankAt(c.at):
		c.pair(first)
	case first == '|' || first == '>':
		c.skipBlockScalar()
	default:
		c.node(first)
	}
}

// pair counts a key and its value, at the first indicator that they have.
func (c *counter) pair(indicator byte) {
	if indicator == '?' || !c.hasKey {
		c.values += 2
	}
	c.hasKey = indicator == '?'
}

func (c *counter) node(first byte) {
	switch first {
	case '[', '{':
		c.open, c.expectsEntry = append(c.open, first), true
	case '&', '*', '!':
		c.skipTo(" \t\r\n,]}")
	case '\'':
		c.skipTo("'")
		c.at++
	case '"':
		for c.skipTo(`"\`); c.at < len(c.text) && c.text[c.at] == '\\'; c.skipTo(`"\`) {
			c.at += 2
		}
		c.at++
	default:
		c.skipPlainScalar()
	}
}

func (c *counter) skipPlainScalar() {
	for ; c.at < len(c.text); c.at++ {
		b := c.text[c.at]
		if b == '\n' || b == '\r' || b == ':' && c.isBlankAt(c.at+1) || b == '#' && c.isBlankAt(c.at-1) ||
			len(c.open) > 0 && strings.IndexByte(",[]{}", b) >= 0 {
			return
		}
	}
}

// skipBlockScalar passes the lines that are empty, or indented further than the one that it begins on.
func (c *counter) skipBlockScalar() {
	indentOf := func(line []byte) int { return len(line) - len(bytes.TrimLeft(line, " ")) }
	own := indentOf(c.text[bytes.LastIndexByte(c.text[:c.at], '\n')+1:])
	for c.skipTo("\n"); c.at < len(c.text); c.skipTo("\n") {
		c.at++
		if indent := indentOf(c.text[c.at:]); indent <= own && !c.isBlankAt(c.at+indent) {
			return
		}
	}
}

func (c *counter) skipTo(stops string) {
	for c.at < len(c.text) && strings.IndexByte(stops, c.text[c.at]) < 0 {
		c.at++
	}
}

func (c *counter) isBlankAt(at int) bool { return at >= len(c.text) || isBlank(c.text[at]) }

func isBlank(b byte) bool { return b == ' ' || b == '\n' || b == '\t' || b == '\r' }
