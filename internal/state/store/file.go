package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc64"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync/atomic"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// FileName is the store's file within the state directory.
const FileName = "pce.db"

var (
	metaBucket, recordBucket = []byte("meta"), []byte("records")
	formatKey                = []byte("format")
	// sumKey has the sum of the records' checksums, since bbolt checks none of its own.
	sumKey = []byte("sum")
)

type file struct {
	db   *bbolt.DB
	path string
	// failure is that of the last write.
	failure atomic.Pointer[error]
}

// Open creates the directory and the store if need be, and returns what it holds.
func Open(directory string) (Store, *Contents, error) {
	if err := os.MkdirAll(directory, 0o700); err != nil {
		return nil, nil, fmt.Errorf("cannot make the state directory: %w; choose another", err)
	}
	f, all := &file{path: filepath.Join(directory, FileName)}, new(Change)
	_, err := os.Stat(f.path)
	if errors.Is(err, os.ErrNotExist) {
		err = create(f.path)
	}
	if err == nil {
		err = inspect(f.path, all)
	}
	if err == nil {
		f.db, err = bbolt.Open(f.path, 0o600, &bbolt.Options{Timeout: time.Second})
	}
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, nil, fmt.Errorf("%s is in use by another gobgp-pce: stop that one, or choose another state directory", f.path)
	case err != nil:
		return nil, nil, fmt.Errorf("cannot use %s, which was left as it is: %w", f.path, err)
	}
	return f, all.contents(), nil
}

// create gives the file its name only once it is whole, so that an empty or short one is always damage.
func create(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), FileName+".new-*")
	if err != nil {
		return err
	}
	defer func() { _ = errors.Join(draft.Close(), os.Remove(draft.Name())) }()
	db, err := bbolt.Open(draft.Name(), 0o600, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		meta, metaErr := tx.CreateBucket(metaBucket)
		_, recordErr := tx.CreateBucket(recordBucket)
		if err := errors.Join(metaErr, recordErr); err != nil {
			return err
		}
		return errors.Join(meta.Put(formatKey, []byte(firstFormat)), meta.Put(sumKey, make([]byte, 8)))
	})
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	directory, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(directory.Sync(), directory.Close())
}

func damage(cause any) error {
	return fmt.Errorf("it is damaged (%v); restore it from a backup, or move it away and apply the policies again", cause)
}

// inspect reads everything, and cannot write.
func inspect(path string, into *Change) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil { // bbolt trusts its pages
			err = damage(cause)
		}
	}()
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second, ReadOnly: true, PreLoadFreelist: true})
	if errors.Is(err, bolterrors.ErrTimeout) || errors.Is(err, os.ErrPermission) {
		return err
	} else if err != nil {
		return damage(err)
	}
	defer func() { _ = db.Close() }()
	return db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > info.Size() {
			return damage("it is cut short")
		}
		if err := readAll(tx, info.Size(), into); err != nil {
			return err
		}
		return checkPages(tx)
	})
}

func readAll(tx *bbolt.Tx, size int64, into *Change) error {
	meta, records := tx.Bucket(metaBucket), tx.Bucket(recordBucket)
	if meta == nil {
		return damage("it has no format, and may belong to another program")
	}
	if err := format(meta.Get(formatKey)).check(); err != nil {
		return err
	}
	var sum uint64
	err := records.ForEach(func(key, value []byte) error {
		// A search by key takes other pages than this walk does.
		if size -= int64(len(key) + len(value) + 1); size < 0 || !bytes.Equal(records.Get(key), value) {
			return errors.New("its index is wrong")
		}
		sum += checksum(key, value)
		return into.read(record{Key: string(key), Value: value}, false)
	})
	if err == nil && sum != binary.BigEndian.Uint64(meta.Get(sumKey)) {
		err = errors.New("its checksum is wrong")
	}
	if err != nil {
		return damage(err)
	}
	return nil
}

// checkPages looks at the list of free pages too, by which a write could else destroy records.
func checkPages(tx *bbolt.Tx) (err error) {
	// bbolt's own check would follow a page's length wherever it leads.
	hasFreeList := false
	for id, pages := 2, int(tx.Size())/tx.DB().Info().PageSize; id < pages; id++ {
		if page, _ := tx.Page(id); page != nil && page.Type != "free" {
			hasFreeList = hasFreeList || page.Type == "freelist"
			if id += page.OverflowCount; id >= pages {
				return damage("a page runs past its end")
			}
		}
	}
	if !hasFreeList {
		return damage("its list of free pages is lost")
	}
	for fault := range tx.Check() {
		err = damage(fault)
	}
	return err
}

var crcTable = crc64.MakeTable(crc64.ECMA)

// checksum is 0 for a record that does not exist.
func checksum(key, value []byte) uint64 {
	if value == nil {
		return 0
	}
	return crc64.Update(crc64.Checksum(key, crcTable), crcTable, value)
}

func (f *file) Commit(change Change) error {
	records, err := change.records()
	if err != nil {
		return err
	}
	err = f.db.Update(func(tx *bbolt.Tx) (err error) {
		meta, bucket := tx.Bucket(metaBucket), tx.Bucket(recordBucket)
		sum := binary.BigEndian.Uint64(meta.Get(sumKey))
		for _, r := range inKeyOrder(records) {
			key := []byte(r.Key)
			if sum += checksum(key, r.Value) - checksum(key, bucket.Get(key)); r.Value == nil {
				err = bucket.Delete(key)
			} else {
				err = bucket.Put(key, r.Value)
			}
			if err != nil {
				return err
			}
		}
		needed := format(meta.Get(formatKey)).with(records)
		return errors.Join(meta.Put(formatKey, []byte(needed)), meta.Put(sumKey, binary.BigEndian.AppendUint64(nil, sum)))
	})
	f.failure.Store(&err)
	if err != nil {
		return fmt.Errorf("%w, so nothing was changed: %s: %w; check the disk and its free space", ErrUnavailable, f.path, err)
	}
	return nil
}

func (f *file) Warnings() []string {
	if failure := f.failure.Load(); failure != nil && *failure != nil {
		return []string{fmt.Sprintf("the last write to %s failed: %v; check the disk and its free space", f.path, *failure)}
	}
	return nil
}

func (*file) Sync() (Change, error) { return Change{}, nil }

func (*file) Changed() <-chan struct{} { return nil }

func (f *file) Close() error { return f.db.Close() }
