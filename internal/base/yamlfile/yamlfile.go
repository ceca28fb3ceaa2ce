// Package yamlfile reads YAML strictly. Its errors name the file, the line and
// the key, and come all at once. An unknown key is answered with the likely one.
package yamlfile

import (
	"bytes"
	"encoding"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/errlist"
	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
)

// Place is where in a file something stands.
type Place struct {
	File string
	Line int
	Key  string
}

// Blame returns an error that begins with the place.
func (p Place) Blame(cause error) error {
	if p.Key == "" {
		return fmt.Errorf("%s:%d: %w", p.File, p.Line, cause)
	}
	return fmt.Errorf("%s:%d: %s: %w", p.File, p.Line, p.Key, cause)
}

// Value is a value in a file.
type Value struct {
	Place
	node *yaml.Node
}

// Decoder stores a value, or says what is wrong with it.
type Decoder func(Value) error

// Read decodes each document of a file. JSON, UTF-16 and byte-order marks are read too.
func Read(name string, content []byte, limits Limits, decode Decoder) error {
	if line := lineBeyond(textfile.Decode(content), limits.Values); line > 0 {
		return Place{File: name, Line: line}.Blame(errTooManyValues)
	}
	documents := yaml.NewDecoder(bytes.NewReader(content))
	var errs errlist.List
	for !errs.IsFull() {
		var document yaml.Node
		err := documents.Decode(&document)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			errs.Add(syntaxError(name, content, err))
			break
		}
		if err := limits.measure(name, &document, 0); err != nil {
			errs.Add(err)
			break
		}
		if root := (Value{Place: Place{File: name}}).child("", document.Content[0]); !root.isNull() {
			errs.Add(decode(root))
		}
	}
	return errs.Err()
}

func (v Value) child(key string, node *yaml.Node) Value {
	place := Place{File: v.File, Line: node.Line, Key: key}
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return Value{Place: place, node: node}
}

// IsList tells a list, even an empty one, from a value that was left out.
func (v Value) IsList() bool { return v.node.Kind == yaml.SequenceNode }

func (v Value) isNull() bool { return v.node.ShortTag() == "!!null" }

// Fields gives each key of a mapping its decoder.
type Fields map[string]Decoder

// Decode reads a mapping, with any that it merges in by the key <<.
func (f Fields) Decode(v Value) error { return f.merge(v, map[string]int{}, map[*yaml.Node]bool{}) }

func (f Fields) merge(v Value, decoded map[string]int, merged map[*yaml.Node]bool) error {
	known := slices.Sorted(maps.Keys(f))
	if v.node.Kind != yaml.MappingNode {
		return v.Blame(fmt.Errorf("expected keys with values, of: %s", strings.Join(known, ", ")))
	}
	if merged[v.node] {
		return nil
	}
	merged[v.node] = true
	inherited := maps.Clone(decoded)
	var bases []Value
	var errs errlist.List
	for pair := range slices.Chunk(v.node.Content, 2) {
		key := strings.ToLower(pair[0].Value)
		value, at := v.child(key, pair[1]), Place{File: v.File, Line: pair[0].Line}
		switch {
		case errs.IsFull():
			return errs.Err()
		case key == "<<":
			bases = append(bases, value)
		case f[key] == nil:
			errs.Add(at.Blame(unknownKey(pair[0].Value, known)))
		case inherited[key] != 0:
		case decoded[key] != 0:
			errs.Add(at.Blame(fmt.Errorf("key %q is on line %d already; keep one", key, decoded[key])))
		default:
			decoded[key] = at.Line
			errs.Add(f[key](value))
		}
	}
	for _, base := range bases {
		errs.Add(OneOrList(func(base Value) error { return f.merge(base, decoded, merged) })(base))
	}
	return errs.Err()
}

// ErrUnknownKey is the cause for a key that [Fields] lacks.
var ErrUnknownKey = errors.New("unknown key")

func unknownKey(key string, known []string) error {
	if nearest := suggest.Nearest(key, known, 1); len(nearest) > 0 {
		return fmt.Errorf("%w %q; did you mean %q?", ErrUnknownKey, key, nearest[0])
	}
	return fmt.Errorf("%w %q; the keys here are %s", ErrUnknownKey, key, strings.Join(known, ", "))
}

// List reads a sequence, which may be left empty.
func List(item Decoder) Decoder {
	return func(v Value) error {
		if v.node.Kind != yaml.SequenceNode && !v.isNull() {
			return v.Blame(errors.New("expected a list, each item after a dash"))
		}
		var errs errlist.List
		for _, node := range v.node.Content {
			if !errs.IsFull() {
				errs.Add(item(v.child(v.Key, node)))
			}
		}
		return errs.Err()
	}
}

// OneOrList also takes one item in place of a list.
func OneOrList(item Decoder) Decoder {
	return func(v Value) error {
		if v.IsList() {
			return List(item)(v)
		}
		return item(v)
	}
}

// Map reads a mapping whose keys are the user's own.
func Map(entry func(key string) Decoder) Decoder {
	return func(v Value) error {
		if v.node.Kind != yaml.MappingNode && !v.isNull() {
			return v.Blame(errors.New("expected names with values"))
		}
		var errs errlist.List
		for pair := range slices.Chunk(v.node.Content, 2) {
			if !errs.IsFull() {
				errs.Add(entry(pair[0].Value)(v.child(v.Key, pair[1])))
			}
		}
		return errs.Err()
	}
}

// Scalar reads a single value as the text that the file has.
func Scalar(parse func(string) error) Decoder {
	return func(v Value) error {
		if v.node.Kind != yaml.ScalarNode || v.isNull() {
			return v.Blame(errors.New("expected one value"))
		}
		if err := parse(v.node.Value); err != nil {
			return v.Blame(err)
		}
		return nil
	}
}

// String reads any single value.
func String(into *string) Decoder {
	return Scalar(func(text string) error {
		*into = text
		return nil
	})
}

// Text reads a value that parses itself.
func Text(into encoding.TextUnmarshaler) Decoder {
	return Scalar(func(text string) error { return into.UnmarshalText([]byte(text)) })
}

// Number reads a decimal integer of at least least.
func Number[T ~uint8 | ~uint16 | ~uint32](into *T, least T) Decoder {
	return Scalar(func(text string) error {
		number, err := strconv.ParseUint(text, 10, 32)
		if err != nil || number < uint64(least) || number > uint64(^T(0)) {
			return fmt.Errorf("%q is not a whole number from %d to %d", text, least, ^T(0))
		}
		*into = T(number)
		return nil
	})
}

// Bool reads true or false, yes or no, on or off.
func Bool(into *bool) Decoder {
	return Scalar(func(text string) error {
		word := strings.ToLower(text)
		if *into = slices.Contains([]string{"true", "yes", "on"}, word); !*into && !slices.Contains([]string{"false", "no", "off"}, word) {
			return fmt.Errorf("%q is neither true nor false", text)
		}
		return nil
	})
}

// Duration reads a positive time with its unit.
func Duration(into *time.Duration) Decoder {
	return Scalar(func(text string) (err error) {
		if *into, err = time.ParseDuration(strings.ToLower(text)); err != nil || *into <= 0 {
			return fmt.Errorf("%q is not a time such as 90s or 30m", text)
		}
		return nil
	})
}

// Texts reads a list of values that can read themselves.
func Texts[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](into *[]T) Decoder {
	return List(func(v Value) error {
		*into = append(*into, *new(T))
		return Text(P(&(*into)[len(*into)-1]))(v)
	})
}
