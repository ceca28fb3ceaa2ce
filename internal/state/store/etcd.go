package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

type etcd struct {
	journal
	stationKey string
	changed    chan struct{}
	// trouble is why etcd last did not answer, so that no caller need wait to find out.
	trouble  atomic.Pointer[error]
	isFull   atomic.Bool
	stop     context.CancelFunc
	watching sync.WaitGroup

	mu      sync.Mutex
	last    entry
	records map[string][]byte
	// untold has the values that Sync last knew, or nil, of the keys that others have changed since.
	untold    map[string][]byte
	isRewound bool
	// entries and surplus say how far the journal has grown beyond one whole entry.
	entries, surplus int
}

// OpenEtcd returns the store that all instances with that prefix share. The client stays the caller's to close.
func OpenEtcd(client *clientv3.Client, prefix, instance string) (Store, *Contents, error) {
	s := &etcd{
		journal: journal{client: client, prefix: prefix}, stationKey: prefix + "stations/" + instance, changed: make(chan struct{}, 1),
		records: map[string][]byte{}, untold: map[string][]byte{},
	}
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(client.Ctx()))
	s.lifetime, s.stop = ctx, cancel
	all, err := s.load()
	if err != nil {
		cancel()
		return nil, nil, fmt.Errorf("cannot read the policies from etcd at %s: %w", strings.Join(client.Endpoints(), ", "), err)
	}
	s.watching.Go(func() { s.watch(ctx) })
	s.watching.Go(func() { s.watchQuota(ctx) })
	return s, all.contents(), nil
}

func (s *etcd) load() (all Change, err error) {
	if err := s.begin(); errors.Is(err, errFull) {
		return all, err
	} else if err != nil {
		return all, fmt.Errorf("%w; check that it runs, and its TLS settings and credentials", err)
	}
	if err := s.catchUp(); err != nil {
		return all, err
	}
	if all, err = s.tell(); err != nil {
		return all, err
	}
	response, err := s.do(clientv3.OpGet(s.stationKey))
	if err == nil && len(response.Get().Kvs) > 0 {
		all.Station, err = netip.ParseAddrPort(string(response.Get().Kvs[0].Value))
	}
	return all, err
}

// watch takes events only as hints, and looks every second too. So a lost watch or a compaction loses nothing.
func (s *etcd) watch(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var hints clientv3.WatchChan
	var seen entry
	for {
		select {
		case <-ctx.Done():
			return
		case _, open := <-hints:
			if !open {
				hints = nil
			}
		case <-ticker.C:
			if hints == nil && s.trouble.Load() == nil {
				hints = s.client.Watch(ctx, s.prefix+"head")
			}
		}
		head, err := s.head()
		if err != nil {
			s.trouble.Store(&err)
		} else if s.trouble.Swap(nil) != nil || head != seen {
			seen = head
			idle.Wake(s.changed)
		}
	}
}

// watchQuota finds out that etcd is full before a change does, and that it has room again.
func (s *etcd) watchQuota(ctx context.Context) {
	ticker := time.NewTicker(3 * time.Second)
	defer ticker.Stop()
	for {
		if err := s.probe(); err == nil || errors.Is(err, errFull) {
			s.isFull.Store(err != nil)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (s *etcd) Warnings() []string {
	if !s.isFull.Load() {
		return nil
	}
	return []string{errFull.Error() + ". Until then no policy can change, no head-end gets a new owner, and what other instances show is out of date"}
}

func (s *etcd) catchUp() error {
	entries, records, isWhole, err := s.since(s.last)
	if err != nil {
		return err
	}
	remember := func(key string) {
		if _, known := s.untold[key]; !known {
			s.untold[key] = s.records[key]
		}
	}
	if isWhole {
		// An entry that takes the place of those before has a higher number than any of them.
		s.isRewound = s.isRewound || s.last.ID != "" && entries[0].Number <= s.last.Number
		for key := range s.records {
			remember(key)
		}
		s.records, s.surplus = map[string][]byte{}, 0
	}
	for _, r := range records {
		remember(r.Key)
		s.surplus += apply(s.records, r)
	}
	s.last, s.entries = entries[len(entries)-1], len(entries)
	maps.DeleteFunc(s.untold, func(key string, old []byte) bool { return bytes.Equal(old, s.records[key]) })
	return nil
}

// apply returns how many records of the journal that leaves without a use.
func apply(records map[string][]byte, r record) (surplus int) {
	if records[r.Key] != nil {
		surplus++
	}
	if records[r.Key] = r.Value; r.Value == nil {
		delete(records, r.Key)
		surplus++
	}
	return surplus
}

func (s *etcd) tell() (news Change, err error) {
	for _, key := range slices.Sorted(maps.Keys(s.untold)) {
		r := record{Key: key, Value: s.records[key]}
		isDeletion := r.Value == nil
		if isDeletion {
			r.Value = s.untold[key]
		}
		if err := news.read(r, isDeletion); err != nil {
			return Change{}, err
		}
	}
	news.IsRewind, s.isRewound, s.untold = s.isRewound, false, map[string][]byte{}
	return news, nil
}

func (s *etcd) Sync() (news Change, err error) {
	err = s.try(func() (err error) {
		if err = s.catchUp(); err == nil {
			news, err = s.tell()
		}
		return err
	})
	return news, err
}

func (s *etcd) try(work func() error) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if trouble := s.trouble.Load(); trouble != nil {
		err = *trouble
	} else if err = work(); err == nil || errors.Is(err, ErrBehind) {
		return err
	} else if errors.Is(err, errFull) && !errors.Is(err, errUnsure) { // reads go on
		s.isFull.Store(true)
		return fmt.Errorf("%w, so nothing was changed: %w", ErrUnavailable, err)
	} else {
		s.trouble.Store(new(err))
	}
	if errors.Is(err, errUnsure) {
		s.trouble.Store(new(errors.New("it did not answer")))
		return fmt.Errorf("%w: etcd: %w; see 'policy list' once it is back", ErrUnavailable, err)
	}
	return fmt.Errorf("%w, so nothing was changed: etcd: %w; fix that, or ask another instance", ErrUnavailable, err)
}

func (s *etcd) Commit(change Change) error {
	station := change.Station
	change.Station = netip.AddrPort{}
	records, err := change.records()
	if err != nil {
		return err
	}
	return s.try(func() (err error) {
		if change.IsAboutPolicies() && len(s.untold) > 0 {
			return ErrBehind
		}
		for err = s.write(records); errors.Is(err, ErrBehind) && !change.IsAboutPolicies(); err = s.write(records) {
			if err := s.catchUp(); err != nil {
				return err
			}
			idle.Wake(s.changed)
		}
		if err == nil && station.IsValid() {
			_, err = s.do(clientv3.OpPut(s.stationKey, station.String()))
		}
		return err
	})
}

func (s *etcd) write(records []record) (err error) {
	const mostEntries, leastSurplus = 256, 1000
	if len(records) == 0 {
		return nil
	}
	written, isWhole := records, s.entries >= mostEntries || s.surplus > len(s.records)+leastSurplus
	if isWhole {
		after := maps.Clone(s.records)
		for _, r := range records {
			apply(after, r)
		}
		written = nil
		for _, key := range slices.Sorted(maps.Keys(after)) {
			written = append(written, record{Key: key, Value: after[key]})
		}
	}
	if s.last, err = s.add(s.last, written, isWhole); err != nil {
		return err
	}
	for _, r := range records {
		s.surplus += apply(s.records, r)
	}
	if s.entries++; isWhole {
		s.entries, s.surplus = 1, 0
	}
	return nil
}

func (s *etcd) Changed() <-chan struct{} { return s.changed }

func (s *etcd) Close() error {
	s.stop()
	s.watching.Wait()
	return nil
}
