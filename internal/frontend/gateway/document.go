package gateway

import (
	_ "embed" // for the document
	"encoding/json"
	"errors"
	"net/http"
	"sync"
)

// DocumentPath is where [ServeDocument] belongs.
const DocumentPath = "/openapi.json"

var (
	// generated comes from "make generate".
	//go:embed api.swagger.json
	generated []byte
	// preamble is what the generator could learn only from options in the protos, whose imports every client would then need.
	//go:embed preamble.json
	preamble []byte
)

var document = sync.OnceValues(func() ([]byte, error) {
	var parts map[string]json.RawMessage
	if err := errors.Join(json.Unmarshal(generated, &parts), json.Unmarshal(preamble, &parts)); err != nil {
		return nil, err
	}
	return json.MarshalIndent(parts, "", "  ")
})

// ServeDocument answers with the OpenAPI document.
func ServeDocument(w http.ResponseWriter, _ *http.Request) {
	text, err := document()
	if err != nil {
		fail(w, err)
		return
	}
	w.Header().Set("Content-Type", jsonType)
	_, _ = w.Write(text)
}
