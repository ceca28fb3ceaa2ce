package cluster

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

const (
	liveAt      = "live/"
	instancesAt = liveAt + "instances/"
	ownersAt    = liveAt + "owners/"
	notesAt     = liveAt + "notes/"

	patience = 3 * time.Second
)

// A mirror is what etcd has below live/.
type mirror struct {
	instances map[string]bool
	owners    map[string]clientv3.LeaseID
	// topics has the notes of other instances, by topic and key.
	topics map[string]map[string][]byte
}

func newMirror() mirror {
	return mirror{instances: map[string]bool{}, owners: map[string]clientv3.LeaseID{}, topics: map[string]map[string][]byte{}}
}

// follow reads everything again whenever its watch is lost, as after a compaction or a restore.
func (m *Member) follow(ctx context.Context) {
	for wait := time.Duration(0); idle.Sleep(ctx, wait); wait = 200 * time.Millisecond {
		call, cancel := context.WithTimeout(ctx, patience)
		all, err := m.client.Get(call, m.prefix+liveAt, clientv3.WithPrefix())
		if cancel(); err != nil {
			continue
		}
		m.reset(all.Kvs)
		watch, stop := context.WithCancel(clientv3.WithRequireLeader(ctx))
		var checking sync.WaitGroup
		checking.Go(func() {
			defer stop()
			m.awaitRewind(watch, all.Header.GetRevision())
		})
		for news := range m.client.Watch(watch, m.prefix+liveAt, clientv3.WithPrefix(), clientv3.WithRev(all.Header.GetRevision()+1)) {
			for _, event := range news.Events {
				m.mu.Lock()
				hear := m.take(event.Kv, event.Type == mvccpb.DELETE)
				m.mu.Unlock()
				m.tell(hear)
			}
			idle.Wake(m.wake)
		}
		stop()
		checking.Wait()
	}
}

// awaitRewind returns when etcd's revision falls, of which a watch that a proxy keeps open hears nothing.
func (m *Member) awaitRewind(ctx context.Context, revision int64) {
	for idle.Sleep(ctx, time.Second) {
		call, cancel := context.WithTimeout(ctx, patience)
		response, err := m.client.Get(call, m.prefix+liveAt, clientv3.WithCountOnly())
		if cancel(); err != nil {
			continue
		}
		if response.Header.GetRevision() < revision {
			return
		}
		revision = response.Header.GetRevision()
	}
}

func (m *Member) reset(all []*mvccpb.KeyValue) {
	m.mu.Lock()
	topics := slices.Collect(maps.Keys(m.topics))
	m.mirror = newMirror()
	m.readings++
	// A restore loses notes, and brings back some that were taken back.
	for key := range m.notes {
		m.unwritten[key] = true
	}
	for _, kv := range all {
		m.take(kv, false)
		if key := string(kv.GetKey()); m.isOwnNote(key) {
			m.unwritten[key] = true
		}
	}
	for key := range m.echoes { // the listeners have yet to hear of what came before them
		m.echoes[key] = nil
	}
	topics = slices.AppendSeq(topics, maps.Keys(m.topics))
	m.mu.Unlock()
	m.tell(func(l Listener) {
		l.OwnerChanged("")
		for _, topic := range topics {
			l.NotesChanged(topic)
		}
	})
	idle.Wake(m.wake)
}

func (m *Member) isOwnNote(key string) bool {
	note, isNote := strings.CutPrefix(key, m.prefix+notesAt)
	_, rest, _ := strings.Cut(note, "/")
	return isNote && strings.HasPrefix(rest, m.name+"/")
}

// take returns what to tell the listeners.
func (m *Member) take(kv *mvccpb.KeyValue, isGone bool) func(Listener) {
	key := strings.TrimPrefix(string(kv.GetKey()), m.prefix)
	if name, ok := strings.CutPrefix(key, instancesAt); ok {
		if m.instances[name] = true; isGone {
			delete(m.instances, name)
		}
		return func(l Listener) { l.OwnerChanged("") }
	}
	if router, ok := strings.CutPrefix(key, ownersAt); ok {
		if m.owners[router] = clientv3.LeaseID(kv.GetLease()); isGone {
			delete(m.owners, router)
		}
		return func(l Listener) { l.OwnerChanged(router) }
	}
	escaped, rest, _ := strings.Cut(strings.TrimPrefix(key, notesAt), "/")
	topic, _ := url.PathUnescape(escaped)
	if _, isEchoed := m.echoes[string(kv.GetKey())]; isEchoed {
		m.echoes[string(kv.GetKey())] = kv.GetValue()
		return func(l Listener) { l.NotesChanged(topic) }
	} else if m.isOwnNote(string(kv.GetKey())) {
		return func(Listener) {}
	}
	if m.topics[topic] == nil {
		m.topics[topic] = map[string][]byte{}
	}
	if m.topics[topic][rest] = kv.GetValue(); isGone {
		if delete(m.topics[topic], rest); len(m.topics[topic]) == 0 {
			delete(m.topics, topic)
		}
	}
	return func(l Listener) { l.NotesChanged(topic) }
}

// Notes returns those of the other instances on a topic, each under its instance, a slash, and its key.
func (m *Member) Notes(topic string) map[string][]byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.topics[topic])
}

func (m *Member) keyOf(topic, key string) string {
	return m.prefix + notesAt + url.PathEscape(topic) + "/" + m.name + "/" + key
}

// NoteWithEcho is Note without a key. The listeners hear of it too, after each note that etcd took before it.
func (m *Member) NoteWithEcho(topic string, value []byte) {
	key := m.keyOf(topic, "")
	m.mu.Lock()
	if _, isKnown := m.echoes[key]; value == nil {
		delete(m.echoes, key)
	} else if !isKnown {
		m.echoes[key] = nil
	}
	m.mu.Unlock()
	m.Note(topic, "", value)
}

// Echo returns such a note as etcd has last told of it.
func (m *Member) Echo(topic string) []byte {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.echoes[m.keyOf(topic, "")]
}

// Note tells the other instances something, or with nil takes it back.
func (m *Member) Note(topic, key string, value []byte) {
	key = m.keyOf(topic, key)
	m.mu.Lock()
	defer m.mu.Unlock()
	if slices.Equal(m.notes[key], value) {
		return
	}
	if m.notes[key], m.unwritten[key] = value, true; value == nil {
		delete(m.notes, key)
	}
	idle.Wake(m.wake)
}
