package yamlfile

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/gobgp-pce/gobgp-pce/internal/base/textfile"
)

// slips are what editors and web pages leave in a file, and the parser does not name.
var slips = []struct {
	pattern *regexp.Regexp
	cure    string
}{
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence: remove it"},
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "is indented by a tab: use spaces"},
	{regexp.MustCompile(`(?m)^[^#"'\n]*\x{a0}`), "has a no-break space: use a plain one"},
}

func syntaxError(name string, content []byte, err error) error {
	if err := textfile.Check(name, textfile.Decode(content)); err != nil {
		return err
	}
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if rest, ok := strings.CutPrefix(cause, "line "); ok {
		var line string
		line, cause, _ = strings.Cut(rest, ": ")
		name += ":" + line
	}
	for _, slip := range slips {
		if at := slip.pattern.FindIndex(content); at != nil {
			cause += fmt.Sprintf("; line %d %s", 1+bytes.Count(content[:at[0]], []byte("\n")), slip.cure)
			break
		}
	}
	return fmt.Errorf("%s: not valid YAML: %s", name, cause)
}
