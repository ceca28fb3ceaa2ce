package cluster

import (
	"bytes"
	"context"
	"crypto/sha256"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
)

// Want counts one more, or one fewer, session by which this instance could initiate on a router.
func (m *Member) Want(router string, more int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.wanted[router] += more; m.wanted[router] == 0 {
		delete(m.wanted, router)
		delete(m.vacantSince, router)
	}
	idle.Wake(m.wake)
}

// Owns reports whether this instance, and so no other, may initiate on a router just now.
func (m *Member) Owns(router string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.lease != 0 && m.owners[router] == m.lease && time.Now().Before(m.safeUntil)
}

// IsOwnedElsewhere reports whether another instance is known to own a router just now.
func (m *Member) IsOwnedElsewhere(router string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.owners[router] > 0 && m.owners[router] != m.lease && time.Now().Before(m.safeUntil)
}

// reconcile writes what is due, a batch at a time.
func (m *Member) reconcile(ctx context.Context) {
	const gap, retry = 20 * time.Millisecond, 100 * time.Millisecond
	for idle.Sleep(ctx, gap) {
		ops, notes, isMoreDue := m.due()
		if len(ops) > 0 {
			call, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), patience)
			_, err := m.client.Txn(call).Then(ops...).Commit()
			if cancel(); err != nil {
				m.putBack(notes)
				idle.Sleep(ctx, retry)
			}
			continue
		}
		var later <-chan time.Time
		if isMoreDue {
			later = time.After(retry)
		}
		select {
		case <-m.wake:
		case <-later:
		case <-ctx.Done():
		}
	}
}

func (m *Member) putBack(notes []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, key := range notes {
		m.unwritten[key] = true
	}
}

func (m *Member) due() (ops []clientv3.Op, notes []string, isMoreDue bool) {
	// etcd takes 128 operations and 1.5 MiB in a transaction.
	const mostOps, mostBytes = 60, 512 << 10
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.lease == 0 || !time.Now().Before(m.safeUntil) {
		return nil, nil, false
	}
	for router := range m.wanted {
		key := m.prefix + ownersAt + router
		if _, isOwned := m.owners[router]; isOwned {
			delete(m.vacantSince, router)
		} else if isMoreDue = true; len(ops) < mostOps && m.isOurTurn(router) {
			ops = append(ops, clientv3.OpTxn([]clientv3.Cmp{isAbsent(key)}, []clientv3.Op{clientv3.OpPut(key, m.name, clientv3.WithLease(m.lease))}, nil))
		}
	}
	for router, lease := range m.owners {
		if key := m.prefix + ownersAt + router; lease == m.lease && m.wanted[router] == 0 && len(ops) < mostOps {
			m.owners[router] = -1 // no longer ours to use, whenever etcd hears of it
			ops = append(ops, m.release(key))
		} else if lease == -1 && len(ops) < mostOps {
			ops = append(ops, m.release(key))
		}
	}
	size := 0
	for key := range m.unwritten {
		if size += len(m.notes[key]); len(ops) == mostOps || size > mostBytes && len(notes) > 0 {
			break
		}
		op := clientv3.OpDelete(key)
		if value := m.notes[key]; value != nil {
			op = clientv3.OpPut(key, string(value), clientv3.WithLease(m.lease))
		}
		ops, notes = append(ops, op), append(notes, key)
		delete(m.unwritten, key)
	}
	return ops, notes, isMoreDue
}

func (m *Member) release(key string) clientv3.Op {
	return clientv3.OpTxn([]clientv3.Cmp{clientv3.Compare(clientv3.Value(key), "=", m.name)}, []clientv3.Op{clientv3.OpDelete(key)}, nil)
}

// isOurTurn spreads the routers evenly: each has an order of the instances, and a later one waits a little.
func (m *Member) isOurTurn(router string) bool {
	const step, mostSteps = 300 * time.Millisecond, 2
	if m.vacantSince[router].IsZero() {
		m.vacantSince[router] = time.Now()
	}
	score := func(instance string) []byte { return new(sha256.Sum256([]byte(instance + "/" + router)))[:] }
	own, ahead := score(m.name), 0
	for instance := range m.instances {
		if bytes.Compare(score(instance), own) > 0 {
			ahead++
		}
	}
	return time.Since(m.vacantSince[router]) >= step*time.Duration(min(ahead, mostSteps))
}
