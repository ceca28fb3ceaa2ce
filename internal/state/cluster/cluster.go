// Package cluster lets instances divide the routers among them, through etcd.
//
// All that an instance writes hangs on its lease, and so goes when it does:
//
//	live/instances/NAME         that it is there
//	live/owners/ROUTER          that it initiates on a router
//	live/notes/TOPIC/NAME/KEY   what other instances must hear of at once
//	status/KIND/NAME/SHARD      what they read only when asked
//
// A [Member] is safe for concurrent use, and none of its methods but Statuses waits for etcd.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/state/quorum"
)

// Member is this instance.
type Member struct {
	client       *clientv3.Client
	prefix, name string
	leaseTime    time.Duration
	log          *slog.Logger
	wake         chan struct{}

	mu    sync.Mutex
	lease clientv3.LeaseID
	// safeUntil is well before the lease can have run out.
	safeUntil time.Time
	trouble   error
	mirror
	// readings counts how often the mirror was read anew. etcd may have been restored before any of them.
	readings int
	// wanted counts the sessions of each router, and vacantSince has when one was first seen without an owner.
	wanted      map[string]int
	vacantSince map[string]time.Time
	// notes are by key; unwritten has those that etcd does not yet have as they are.
	notes     map[string][]byte
	unwritten map[string]bool
	// echoes has some of those as the watch has last told of them.
	echoes    map[string][]byte
	listeners []Listener
}

// Listener hears of changes. Its methods must not block.
type Listener interface {
	// OwnerChanged has an empty router for all of them, or for a change of the instances.
	OwnerChanged(router string)
	NotesChanged(topic string)
}

var errNotJoined = errors.New("it has yet to join")

// New returns a member that joins once it runs. The client needs [quorum.DialOptions].
func New(client *clientv3.Client, prefix, name string, lease time.Duration, log *slog.Logger) *Member {
	return &Member{
		client: client, prefix: prefix, name: name, leaseTime: lease, log: log, wake: make(chan struct{}, 1), trouble: errNotJoined,
		wanted: map[string]int{}, vacantSince: map[string]time.Time{}, notes: map[string][]byte{}, unwritten: map[string]bool{},
		echoes: map[string][]byte{}, mirror: newMirror(),
	}
}

// Name returns the instance's.
func (m *Member) Name() string { return m.name }

// Run gives up the lease when the context is cancelled, so that others take over at once.
func (m *Member) Run(ctx context.Context, listeners ...Listener) {
	m.listeners = listeners
	var tasks sync.WaitGroup
	tasks.Go(func() { m.follow(ctx) })
	tasks.Go(func() { m.reconcile(ctx) })
	for wait := time.Duration(0); idle.Sleep(ctx, wait); wait = m.leaseTime / 10 {
		m.renew(ctx)
	}
	tasks.Wait()
	m.mu.Lock()
	lease := m.lease
	m.safeUntil = time.Time{}
	m.mu.Unlock()
	farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_, _ = m.client.Revoke(farewell, lease) // else it runs out
}

func (m *Member) renew(ctx context.Context) {
	call, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), m.leaseTime/3)
	defer cancel()
	// Counting from before the request errs on the safe side.
	asked, lease := time.Now(), m.currentLease()
	var err error
	if lease != 0 {
		err = quorum.Call(call, func(ctx context.Context) error {
			_, err := m.client.KeepAliveOnce(ctx, lease)
			return err
		})
	}
	if lease == 0 || errors.Is(err, rpctypes.ErrLeaseNotFound) {
		lease, err = m.join(call)
	}
	m.mu.Lock()
	wasSafe, hadTrouble := time.Now().Before(m.safeUntil), m.trouble != nil
	isNew, isFirst := lease != m.lease, errors.Is(m.trouble, errNotJoined)
	if m.lease, m.trouble = lease, err; err == nil {
		m.safeUntil = asked.Add(m.leaseTime * 4 / 5)
	}
	if isNew {
		for key := range m.notes {
			m.unwritten[key] = true
		}
	}
	m.mu.Unlock()
	switch {
	case ctx.Err() != nil:
	case err != nil && isFirst:
		m.log.Warn("this instance cannot join the cluster yet; until then it only repairs what is delegated to it", "cause", err)
	case err != nil && !hadTrouble:
		m.log.Warn("no answer from etcd; this instance will stop initiating", "cause", err)
	case err == nil && (isNew || !wasSafe):
		m.log.Info("this instance is in the cluster", "instance", m.name)
		m.tell(func(l Listener) { l.OwnerChanged("") })
		idle.Wake(m.wake)
	}
}

func (m *Member) currentLease() clientv3.LeaseID {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lease
}

// join has to wait, after a crash, until the lease of the earlier run is over.
func (m *Member) join(ctx context.Context) (clientv3.LeaseID, error) {
	key := m.prefix + instancesAt + m.name
	granted, err := m.client.Grant(ctx, int64(m.leaseTime/time.Second))
	if err != nil {
		return 0, err
	}
	response, err := m.client.Txn(ctx).If(isAbsent(key)).Then(clientv3.OpPut(key, "", clientv3.WithLease(granted.ID))).Commit()
	if err == nil && !response.Succeeded {
		err = fmt.Errorf("another instance is called %q; unless that is an earlier run, give each its own --instance", m.name)
	}
	if err != nil {
		_, _ = m.client.Revoke(ctx, granted.ID) // else it runs out
		return 0, err
	}
	return granted.ID, nil
}

func isAbsent(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }

func (m *Member) tell(news func(Listener)) {
	for _, l := range m.listeners {
		news(l)
	}
}

// IsJoined is false while the instance's lease may have run out.
func (m *Member) IsJoined() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lease != 0 && time.Now().Before(m.safeUntil)
}

// Instances returns the names of all that are there.
func (m *Member) Instances() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.instances))
}

// Warnings says if the instance is cut off.
func (m *Member) Warnings() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.trouble == nil {
		return nil
	}
	return []string{fmt.Sprintf("instance %s is out of the cluster: it repairs what is delegated to it, initiates nothing, and shows only its own routers: %v", m.name, m.trouble)}
}
