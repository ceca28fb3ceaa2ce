package store_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/gobgp-pce/gobgp-pce/internal/state/store"
	"github.com/gobgp-pce/gobgp-pce/internal/state/store/storetest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFile(t *testing.T) {
	storetest.Run(t, func(t *testing.T) storetest.Opener {
		directory := filepath.Join(t.TempDir(), "new")
		return func() (store.Store, *store.Contents, error) { return store.Open(directory) }
	})
}

func TestLockedFileIsRefused(t *testing.T) {
	directory := t.TempDir()
	s, _, err := store.Open(directory)
	must(t, err)
	if _, _, err := store.Open(directory); err == nil || !strings.Contains(err.Error(), "in use by another") {
		t.Errorf("a second Open gave %v", err)
	}
	must(t, s.Close())
}

// format1 was written by the first release, and must never be made anew.
func format1(t testing.TB) []byte { return unpacked(t, "testdata/format-1.db.gz") }

func unpacked(t testing.TB, path string) []byte {
	t.Helper()
	packed, err := os.ReadFile(path)
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	content, err := io.ReadAll(reader)
	must(t, err)
	return content
}

// try opens a file of that content, and fails the test if a refusal changed it.
func try(t testing.TB, directory string, content []byte) (*store.Contents, error) {
	t.Helper()
	path := filepath.Join(directory, store.FileName)
	must(t, os.WriteFile(path, content, 0o600))
	defer func() { must(t, os.Remove(path)) }()
	s, contents, err := store.Open(directory)
	if err == nil {
		return contents, s.Close()
	}
	if after, _ := os.ReadFile(path); !bytes.Equal(content, after) {
		t.Errorf("the file was changed, though %v", err)
	}
	return nil, err
}

func TestFormat1Opens(t *testing.T) {
	if got, err := try(t, t.TempDir(), format1(t)); err != nil || !reflect.DeepEqual(got, storetest.Sample(t)) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The file must never be made anew.
func TestFormat2Opens(t *testing.T) {
	if got, err := try(t, t.TempDir(), unpacked(t, "testdata/format-2.db.gz")); err != nil || !reflect.DeepEqual(got, storetest.SecondSample(t)) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestFileKeepsFormat1ForAsLongAsItCan(t *testing.T) {
	storetest.RunUpgrade(t, func(t *testing.T) (storetest.Opener, func() string) {
		directory := t.TempDir()
		path := filepath.Join(directory, store.FileName)
		must(t, os.WriteFile(path, format1(t), 0o600))
		return func() (store.Store, *store.Contents, error) { return store.Open(directory) }, func() (format string) {
			db, err := bbolt.Open(path, 0o600, nil)
			must(t, err)
			must(t, db.View(func(tx *bbolt.Tx) error {
				format = string(tx.Bucket([]byte("meta")).Get([]byte("format")))
				return nil
			}))
			must(t, db.Close())
			return format
		}
	})
}

func edited(t *testing.T, bucket, key, value string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), store.FileName)
	must(t, os.WriteFile(path, format1(t), 0o600))
	db, err := bbolt.Open(path, 0o600, nil)
	must(t, err)
	must(t, db.Update(func(tx *bbolt.Tx) error { return tx.Bucket([]byte(bucket)).Put([]byte(key), []byte(value)) }))
	must(t, db.Close())
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

func TestUnreadableFileIsLeftAlone(t *testing.T) {
	whole := format1(t)
	for _, c := range []struct {
		content []byte
		want    string
	}{
		{edited(t, "meta", "format", "3"), "run the newer version"},
		{edited(t, "records", "policies/gold", "{"), `the record "policies/gold" cannot be read`},
		{bytes.ReplaceAll(whole, []byte(`"color":100`), []byte(`"color":101`)), "its checksum is wrong"},
		{whole[:3*4096], "it is damaged"},
		{nil, "it is damaged"},
		{[]byte(strings.Repeat("policies:\n", 2000)), "it is damaged"},
	} {
		if _, err := try(t, t.TempDir(), c.content); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
