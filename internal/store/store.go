// Package store keeps on disk what must outlive the process. A write has
// reached the disk when it returns. A Store is safe for concurrent use.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// FileName is the store's file within the state directory.
const FileName = "pce.db"

const format = "1"

var (
	metaBucket     = []byte("meta")
	policyBucket   = []byte("policies")
	removalBucket  = []byte("removals")
	admittedBucket = []byte("admitted")

	formatKey  = []byte("format")
	stationKey = []byte("bmp-station")
)

// Store is an open state directory.
type Store struct {
	db   *bbolt.DB
	path string
}

// Removal is an LSP that may still be on a head-end, though its policy has
// been deleted or has moved.
type Removal struct {
	Name     string  `json:"name"`
	Headend  ted.Ref `json:"headend"`
	Endpoint ted.Ref `json:"endpoint"`
	Color    uint32  `json:"color"`
	// Dataplane decides which address a named endpoint stands for.
	Dataplane pathcomp.Dataplane `json:"dataplane"`
}

// Contents is all that a store holds.
type Contents struct {
	Policies []policy.Policy
	Removals []Removal
	// Admitted are the routers that have had a session.
	Admitted []netip.Addr
	// Station is the BMP station last given to GoBGP.
	Station netip.AddrPort
}

// Change is written whole or not at all.
type Change struct {
	Put          []policy.Policy
	Delete       []string
	AddRemovals  []Removal
	DropRemovals []Removal
	Admit        []netip.Addr
	// Station is left as it is when not valid.
	Station netip.AddrPort
}

// Open creates the directory and the store if need be, and returns what it holds.
func Open(directory string) (*Store, *Contents, error) {
	if err := os.MkdirAll(directory, 0o700); err != nil {
		return nil, nil, fmt.Errorf("cannot make the state directory: %w; choose another", err)
	}
	s := &Store{path: filepath.Join(directory, FileName)}
	var err error
	s.db, err = bbolt.Open(s.path, 0o600, &bbolt.Options{Timeout: time.Second})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, nil, fmt.Errorf("%s is in use by another gobgp-pce: stop that one, or choose another state directory", s.path)
	case err != nil:
		return nil, nil, fmt.Errorf("cannot open %s: %w; check its permissions, or restore it from a backup", s.path, err)
	}
	contents, err := s.load()
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s was left as it is: %w", s.path, err), s.db.Close())
	}
	return s, contents, nil
}

// Close releases the store for other processes.
func (s *Store) Close() error { return s.db.Close() }

func (s *Store) load() (*Contents, error) {
	contents, fresh := new(Contents), false
	err := s.db.View(func(tx *bbolt.Tx) error {
		if first, _ := tx.Cursor().First(); first == nil {
			fresh = true
			return nil
		}
		return contents.read(tx)
	})
	if err != nil || !fresh {
		return contents, err
	}
	return contents, s.db.Update(func(tx *bbolt.Tx) error {
		for _, name := range [][]byte{metaBucket, policyBucket, removalBucket, admittedBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return tx.Bucket(metaBucket).Put(formatKey, []byte(format))
	})
}

func (c *Contents) read(tx *bbolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return errors.New("it belongs to another program; choose another state directory")
	}
	if found := string(meta.Get(formatKey)); found != format {
		return fmt.Errorf("it has format %q, and this version reads %s; run the newer version that wrote it", found, format)
	}
	return errors.Join(
		c.Station.UnmarshalText(meta.Get(stationKey)),
		readAll(tx, policyBucket, &c.Policies), readAll(tx, removalBucket, &c.Removals), readAll(tx, admittedBucket, &c.Admitted))
}

type record interface {
	policy.Policy | Removal | netip.Addr
}

func readAll[T record](tx *bbolt.Tx, name []byte, into *[]T) error {
	bucket := tx.Bucket(name)
	if bucket == nil {
		return fmt.Errorf("its %s are missing; restore it from a backup", name)
	}
	return bucket.ForEach(func(key, value []byte) error {
		var item T
		if err := json.Unmarshal(value, &item); err != nil {
			return fmt.Errorf("record %q of its %s is damaged (%w); restore it from a backup", key, name, err)
		}
		*into = append(*into, item)
		return nil
	})
}

// Commit writes a change.
func (s *Store) Commit(change Change) error {
	err := s.db.Update(func(tx *bbolt.Tx) error {
		var errs []error
		for _, name := range change.Delete {
			errs = append(errs, tx.Bucket(policyBucket).Delete([]byte(name)))
		}
		for _, p := range change.Put {
			errs = append(errs, put(tx.Bucket(policyBucket), p.Name, p))
		}
		for _, removal := range change.DropRemovals {
			errs = append(errs, tx.Bucket(removalBucket).Delete([]byte(removal.key())))
		}
		for _, removal := range change.AddRemovals {
			errs = append(errs, put(tx.Bucket(removalBucket), removal.key(), removal))
		}
		for _, address := range change.Admit {
			errs = append(errs, put(tx.Bucket(admittedBucket), address.String(), address))
		}
		if change.Station.IsValid() {
			errs = append(errs, tx.Bucket(metaBucket).Put(stationKey, []byte(change.Station.String())))
		}
		return errors.Join(errs...)
	})
	if err != nil {
		return fmt.Errorf("cannot write %s, so nothing was changed: %w", s.path, err)
	}
	return nil
}

func put[T record](bucket *bbolt.Bucket, key string, item T) error {
	value, err := json.Marshal(item)
	if err != nil {
		return err
	}
	return bucket.Put([]byte(key), value)
}

func (r Removal) key() string {
	return fmt.Sprintf("%q %q %q %d %s", r.Name, r.Headend, r.Endpoint, r.Color, r.Dataplane)
}
