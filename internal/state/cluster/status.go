package cluster

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
)

// A Shard is one part of one kind of status.
type Shard struct {
	Kind   string
	Number int
}

// Publish keeps this instance's status in etcd until the context is cancelled. It writes only the shards
// that have changed, once a second at most, and rests in proportion to the bytes and the time that took.
func (m *Member) Publish(ctx context.Context, changed func() <-chan struct{}, status func() map[Shard][]byte) {
	const leastGap, longestGap, bytesASecond, restFactor = time.Second, 5 * time.Second, 128 << 10, 10
	var written map[Shard][sha256.Size]byte
	var writtenIn epoch
	for wait := time.Duration(0); idle.Sleep(ctx, wait); {
		now := m.currentEpoch()
		if wait = leastGap / 5; now.lease == 0 {
			continue
		}
		if now != writtenIn {
			var err error
			if written, err = m.ownShards(ctx); err != nil {
				writtenIn = epoch{}
				continue
			}
			writtenIn = now
		}
		outdated, start := changed(), time.Now()
		shards := status()
		took := time.Since(start)
		size, err := m.write(ctx, now.lease, shards, written)
		if wait = max(restFactor*took, time.Duration(size)*time.Second/bytesASecond, leastGap); err == nil {
			start = time.Now()
			select {
			case <-outdated:
			case <-time.After(max(longestGap, 10*wait)):
			case <-ctx.Done():
			}
			wait -= time.Since(start)
		}
	}
}

// An epoch is a time in which etcd can be trusted to keep what this instance writes.
type epoch struct {
	lease    clientv3.LeaseID
	readings int
}

func (m *Member) currentEpoch() epoch {
	m.mu.Lock()
	defer m.mu.Unlock()
	return epoch{m.lease, m.readings}
}

// ownShards returns those that etcd has of this instance, without digests, so that each is written again or deleted.
func (m *Member) ownShards(ctx context.Context) (map[Shard][sha256.Size]byte, error) {
	call, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	response, err := m.client.Get(call, m.prefix+"status/", clientv3.WithPrefix(), clientv3.WithKeysOnly())
	if err != nil {
		return nil, err
	}
	shards := map[Shard][sha256.Size]byte{}
	for _, kv := range response.Kvs {
		kind, rest, _ := strings.Cut(strings.TrimPrefix(string(kv.GetKey()), m.prefix+"status/"), "/")
		instance, digits, _ := strings.Cut(rest, "/")
		if number, err := strconv.Atoi(digits); err == nil && instance == m.name {
			shards[Shard{kind, number}] = [sha256.Size]byte{}
		}
	}
	return shards, nil
}

func (m *Member) write(ctx context.Context, lease clientv3.LeaseID, shards map[Shard][]byte, written map[Shard][sha256.Size]byte) (size int, err error) {
	do := func(op clientv3.Op) error {
		call, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_, err := m.client.Do(call, op)
		return err
	}
	keyOf := func(s Shard) string { return fmt.Sprintf("%sstatus/%s/%s/%d", m.prefix, s.Kind, m.name, s.Number) }
	for shard := range written {
		if shards[shard] == nil {
			if err := do(clientv3.OpDelete(keyOf(shard))); err != nil {
				return size, err
			}
			delete(written, shard)
		}
	}
	for shard, data := range shards {
		if digest := sha256.Sum256(data); digest != written[shard] {
			value := packed.Pack(data)
			if err := do(clientv3.OpPut(keyOf(shard), string(value), clientv3.WithLease(lease))); err != nil {
				return size, err
			}
			written[shard], size = digest, size+len(value)
		}
	}
	return size, nil
}

// Statuses returns the other instances' shards of one kind, and none while this instance is cut off.
func (m *Member) Statuses(ctx context.Context, kind string) (shards [][]byte, err error) {
	if len(m.Warnings()) > 0 {
		return nil, nil
	}
	call, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	prefix := m.prefix + "status/" + kind + "/"
	response, err := m.client.Get(call, prefix, clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	for _, kv := range response.Kvs {
		if !strings.HasPrefix(string(kv.GetKey()), prefix+m.name+"/") {
			data, err := packed.Unpack(kv.GetValue())
			if shards = append(shards, data); err != nil {
				return nil, fmt.Errorf("%s: %w", kv.GetKey(), err)
			}
		}
	}
	return shards, nil
}
