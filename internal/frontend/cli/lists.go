package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/gobgp-pce/gobgp-pce/internal/frontend/apijson"
)

func showList[M proto.Message](ctx context.Context, a *app, fetch func(client, context.Context) ([]M, error), columns []column[M], ifEmpty string) error {
	return a.query(ctx, func(c client) error {
		rows, err := fetch(c, ctx)
		if err != nil {
			return err
		}
		return writeListOr(a, rows, columns, ifEmpty)
	})
}

func writeListOr[M proto.Message](a *app, rows []M, columns []column[M], ifEmpty string) error {
	if len(rows) == 0 && !a.json {
		return a.printf("%s\n", ifEmpty)
	}
	return writeList(a, rows, columns)
}

func writeList[M proto.Message](a *app, rows []M, columns []column[M]) error {
	if a.json {
		return writeJSONList(a, rows)
	}
	return writeTable(a.stdout, rows, columns)
}

func (a *app) writeJSON(message proto.Message) error { return a.indent(apijson.Marshal(message)) }

func writeJSONList[M proto.Message](a *app, messages []M) error {
	return a.indent(apijson.MarshalList(messages))
}

func (a *app) indent(compact []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, append(compact, '\n'), "", "  "); err != nil {
		return err
	}
	_, err := indented.WriteTo(a.stdout)
	return err
}

// confirm tells that a request was carried out.
func (a *app) confirm(request proto.Message, text string) error {
	if a.json {
		return a.writeJSON(request)
	}
	return a.printf("%s\n", text)
}

// list joins the texts that are not empty.
func list(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), ", ")
}
