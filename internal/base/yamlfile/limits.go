package yamlfile

import (
	"errors"
	"fmt"
	"io"

	"go.yaml.in/yaml/v3"
)

// Limits bound a file. Values counts each as often as aliases repeat it.
type Limits struct{ MiB, Depth, Values uint32 }

// DefaultLimits have room for some 200,000 policies.
var DefaultLimits = Limits{MiB: 32, Depth: 32, Values: 10_000_000}

var errTooManyValues = errors.New("too many values, counting those of each alias; split the file, or raise --limit yaml-values=N")

// ReadAll stops at the limit.
func (l Limits) ReadAll(name string, source io.Reader) ([]byte, error) {
	most := int64(l.MiB) << 20
	content, err := io.ReadAll(io.LimitReader(source, most+1))
	if int64(len(content)) > most {
		return nil, fmt.Errorf("%s is larger than %d MiB; split it, or raise the limit with --limit file-mib=N", name, l.MiB)
	}
	return content, err
}

// measure takes what it counts from the limits. A loop of aliases runs into the depth.
func (l *Limits) measure(name string, node *yaml.Node, depth uint32) error {
	at := Place{File: name, Line: node.Line}
	switch {
	case depth > l.Depth:
		return at.Blame(fmt.Errorf("nested more than %d deep, aliases included; if that is meant, raise --limit yaml-depth=N", l.Depth))
	case l.Values == 0:
		return at.Blame(errTooManyValues)
	case node.Kind == yaml.AliasNode:
		return l.measure(name, node.Alias, depth+1)
	}
	// A long text costs as much as many short ones.
	const bytesAValue = 64
	l.Values -= min(l.Values, 1+uint32(len(node.Value)/bytesAValue))
	for _, child := range node.Content {
		if err := l.measure(name, child, depth+1); err != nil {
			return err
		}
	}
	return nil
}
