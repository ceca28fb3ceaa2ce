package store_test

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/gobgp-pce/gobgp-pce/bgpls"
	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/internal/store"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var (
	gold = policy.Policy{
		Name: "gold", Headend: ted.ParseRef("r0"), Endpoint: ted.ParseRef("192.0.2.5"), Color: 100, Preference: 200,
		Metric: pathcomp.Delay, ExcludeAny: policy.Affinity{Mask: bgpls.AdminGroups{2, 1}, Names: []string{"red"}}, MaxSIDs: 4,
		Dataplane: pathcomp.SRv6, Packing: policy.PackedByPCE, Algorithm: 128, FilterSIDs: true, LooseAlgorithm: true,
	}
	removal = store.Removal{Name: "old", Headend: ted.ParseRef("r1"), Endpoint: ted.ParseRef("r2"), Color: 7}
)

func TestWhatIsCommittedComesBack(t *testing.T) {
	directory := filepath.Join(t.TempDir(), "new")
	want := &store.Contents{
		Policies: []policy.Policy{gold}, Removals: []store.Removal{removal},
		Admitted: []netip.Addr{netip.MustParseAddr("192.0.2.1")}, Station: netip.MustParseAddrPort("127.0.0.1:11019"),
	}
	s, _, err := store.Open(directory)
	must(t, err)
	done := store.Removal{Name: "done"}
	must(t, s.Commit(store.Change{
		Put: []policy.Policy{gold, {Name: "gone"}}, AddRemovals: []store.Removal{removal, done}, Admit: want.Admitted, Station: want.Station,
	}))
	must(t, s.Commit(store.Change{Delete: []string{"gone"}, DropRemovals: []store.Removal{done}}))
	if s.Commit(store.Change{Delete: []string{"gold"}, Put: []policy.Policy{{}}}) == nil {
		t.Error("a policy without a name was stored")
	}
	if _, _, err := store.Open(directory); err == nil || !strings.Contains(err.Error(), "in use by another") {
		t.Errorf("a second Open gave %v", err)
	}
	must(t, s.Close())

	s, got, err := store.Open(directory)
	must(t, err)
	must(t, s.Close())
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestUnreadableStoreIsLeftAlone(t *testing.T) {
	for want, record := range map[string][3]string{
		"run the newer version":              {"meta", "format", "2"},
		`record "gold" of its policies is d`: {"policies", "gold", "{"},
	} {
		directory := t.TempDir()
		path := filepath.Join(directory, store.FileName)
		s, _, err := store.Open(directory)
		must(t, err)
		must(t, s.Close())
		db, err := bbolt.Open(path, 0o600, nil)
		must(t, err)
		must(t, db.Update(func(tx *bbolt.Tx) error {
			return tx.Bucket([]byte(record[0])).Put([]byte(record[1]), []byte(record[2]))
		}))
		must(t, db.Close())

		before, _ := os.ReadFile(path)
		if _, _, err := store.Open(directory); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
			t.Errorf("%s: the file was changed", want)
		}
	}
}
