package store

import (
	"encoding/json"
	"reflect"
	"testing"
)

// FuzzEntry has what etcd may hold: whatever is read from it must come back the same once it is written again.
func FuzzEntry(f *testing.F) {
	f.Add([]byte(`[{"key":"policies/p","value":{"name":"p","headend":"a","endpoint":"b","color":1,"metric":"te","bounds":["hops=3"],"segments":["a>b"]}},
		{"key":"removals/x","value":{"name":"q","headend":"::1","dataplane":"srv6"}},{"key":"admitted/a","value":"192.0.2.1"}]`))
	f.Add([]byte(`[{"key":"drains/a--b","value":{"element":"b--a","reason":"works","until":"2030-01-31T22:00:00Z","ids":["0000.0000.0001",""]}}]`))
	write := func(text []byte) (written []byte, err error) {
		var records []record
		var change Change
		err = json.Unmarshal(text, &records)
		for i := 0; i < len(records) && err == nil; i++ {
			err = change.read(records[i], false)
		}
		if err == nil {
			records, err = change.records()
		}
		if err != nil {
			return nil, err
		}
		return json.Marshal(records)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if once, err := write(text); err == nil {
			if twice, err := write(once); err != nil || !reflect.DeepEqual(once, twice) {
				t.Errorf("%s becomes %s: %v", once, twice, err)
			}
		}
	})
}
