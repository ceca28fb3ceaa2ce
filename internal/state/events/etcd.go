package events

import (
	"context"
	"fmt"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
)

// etcd is an archive that the instances of a cluster share. Each append is one key, events/KIND/TIME/INSTANCE.
// They have no lease, and so outlast their instance.
type etcd struct {
	client *clientv3.Client
	prefix string
	// credit is how much more of each kind this instance may write before it trims. Only Append uses it.
	credit map[Kind]int
}

const (
	// A key counts as keyWeight more than its value, which bounds their number too.
	keptWeight, keyWeight = 1 << 20, 256
	patience              = 3 * time.Second
)

// InEtcd returns the archive of the cluster with that prefix.
func InEtcd(client *clientv3.Client, prefix string) Archive {
	return &etcd{client: client, prefix: prefix + "events/", credit: map[Kind]int{}}
}

func (a *etcd) prefixOf(kind Kind) string { return a.prefix + string(kind) + "/" }

func (a *etcd) Append(ctx context.Context, first Event, lines []byte) error {
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), patience)
	defer cancel()
	key, value := fmt.Sprintf("%s%016x/%s", a.prefixOf(first.Kind), first.Time.UnixNano(), first.Instance), packed.Pack(lines)
	if _, err := a.client.Put(ctx, key, string(value)); err != nil {
		return fmt.Errorf("etcd: %w", err)
	}
	if a.credit[first.Kind] -= len(value) + keyWeight; a.credit[first.Kind] < 0 && a.trim(ctx, first.Kind) == nil {
		a.credit[first.Kind] = keptWeight / 8
	}
	return nil
}

// trim deletes the oldest keys, of whichever instance.
func (a *etcd) trim(ctx context.Context, kind Kind) error {
	all, err := a.client.Get(ctx, a.prefixOf(kind), clientv3.WithPrefix())
	if err != nil {
		return err
	}
	weight := 0
	for i := len(all.Kvs) - 1; i > 0; i-- {
		if weight += len(all.Kvs[i].Value) + keyWeight; weight >= keptWeight {
			_, err := a.client.Delete(ctx, a.prefixOf(kind), clientv3.WithRange(string(all.Kvs[i].Key)))
			return err
		}
	}
	return nil
}

// Read skips a value that is damaged.
func (a *etcd) Read(ctx context.Context, kind Kind) (lines []byte, _ error) {
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), patience)
	defer cancel()
	all, err := a.client.Get(ctx, a.prefixOf(kind), clientv3.WithPrefix())
	if err != nil {
		return nil, fmt.Errorf("etcd: %w", err)
	}
	for _, kv := range all.Kvs {
		if more, err := packed.Unpack(kv.Value); err == nil {
			lines = append(lines, more...)
		}
	}
	return lines, nil
}

func (a *etcd) Follow(ctx context.Context, hear func([]byte)) {
	for {
		a.watch(ctx, hear)
		if !idle.Sleep(ctx, time.Second) {
			return
		}
	}
}

func (a *etcd) watch(ctx context.Context, hear func([]byte)) {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	for news := range a.client.Watch(ctx, a.prefix, clientv3.WithPrefix()) {
		for _, event := range news.Events {
			if lines, err := packed.Unpack(event.Kv.GetValue()); event.Type == mvccpb.PUT && err == nil {
				hear(lines)
			}
		}
	}
}
