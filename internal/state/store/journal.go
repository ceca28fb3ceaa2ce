package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
)

// A journal keeps changes in etcd as numbered entries. The bytes of an entry are
// written first, in chunks, and one small transaction then makes it the head.
// So a change of any size is all or nothing. Now and then an entry has
// every record, and takes the place of all before it.
type journal struct {
	client *clientv3.Client
	prefix string
}

// An entry is the value of log/NUMBER, and for the latest that of head.
type entry struct {
	Format string `json:"format"`
	Number uint64 `json:"number"`
	ID     string `json:"id"`
	Chunks int    `json:"chunks"`
}

const (
	// chunkSize is far below etcd's 1.5 MiB for a request.
	chunkSize = 256 << 10
	patience  = 3 * time.Second
)

var errWiped = errors.New("etcd has lost the PCE's keys; restore them, or restart the instances and apply the policies again")

func (j *journal) key(kind string, number uint64) string {
	return fmt.Sprintf("%s%s/%016x", j.prefix, kind, number)
}

func (j *journal) chunkKey(e entry, index int) string {
	return fmt.Sprintf("%s/%s/%06d", j.key("chunks", e.Number), e.ID, index)
}

func (j *journal) do(op clientv3.Op) (clientv3.OpResponse, error) {
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(j.client.Ctx()), patience)
	defer cancel()
	return j.client.Do(ctx, op)
}

func (e entry) String() string {
	text, _ := json.Marshal(e) //nolint:errchkjson // It has only strings and numbers.
	return string(text)
}

func parseEntry(value []byte) (e entry, err error) {
	if err := json.Unmarshal(value, &e); err != nil {
		return e, fmt.Errorf("a key is damaged, or belongs to another program (%w); choose another etcd-prefix", err)
	}
	if e.Format != format {
		return e, formatError(e.Format)
	}
	return e, nil
}

// begin gives an empty prefix its first entry.
func (j *journal) begin() error {
	first := entry{Format: format, ID: rand.Text()}
	_, err := j.do(clientv3.OpTxn([]clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(j.prefix+"log/"), "=", 0).WithPrefix()},
		[]clientv3.Op{clientv3.OpPut(j.prefix+"head", first.String()), clientv3.OpPut(j.key("log", 0), first.String())}, nil))
	return err
}

func (j *journal) head() (entry, error) {
	response, err := j.do(clientv3.OpGet(j.prefix + "head"))
	if err != nil {
		return entry{}, err
	} else if len(response.Get().Kvs) == 0 {
		return entry{}, errWiped
	}
	return parseEntry(response.Get().Kvs[0].Value)
}

// since returns the entries after one, with their records. If the journal no longer has that one, it returns them all.
func (j *journal) since(known entry) (entries []entry, records []record, isWhole bool, err error) {
	response, err := j.do(clientv3.OpGet(j.prefix+"log/", clientv3.WithPrefix()))
	if err != nil {
		return nil, nil, false, err
	} else if len(response.Get().Kvs) == 0 {
		return nil, nil, false, errWiped
	}
	for i, kv := range response.Get().Kvs {
		e, err := parseEntry(kv.Value)
		if err == nil && i > 0 && e.Number != entries[i-1].Number+1 {
			err = fmt.Errorf("the entry before %s is missing; restore etcd from a backup", kv.Key)
		}
		if err != nil {
			return nil, nil, false, err
		}
		entries = append(entries, e)
	}
	at := slices.Index(entries, known)
	for _, e := range entries[at+1:] {
		more, err := j.read(e, response.Get().Header.GetRevision())
		if records = append(records, more...); err != nil {
			return nil, nil, false, err
		}
	}
	return entries, records, at < 0, nil
}

func (j *journal) read(e entry, revision int64) (records []record, err error) {
	var data []byte
	for i := range e.Chunks {
		response, err := j.do(clientv3.OpGet(j.chunkKey(e, i), clientv3.WithRev(revision)))
		if err != nil {
			return nil, err
		}
		for _, kv := range response.Get().Kvs {
			data = append(data, kv.Value...)
		}
	}
	if e.Chunks == 0 {
		return nil, nil
	}
	if data, err = packed.Unpack(data); err == nil {
		err = json.Unmarshal(data, &records)
	}
	if err != nil {
		return nil, fmt.Errorf("entry %d is damaged (%w); restore etcd from a backup", e.Number, err)
	}
	return records, nil
}

// errUnsure is the cause when the last step of a write got no answer.
var errUnsure = errors.New("the change may or may not have been made")

// add fails with ErrBehind unless last is still the head.
func (j *journal) add(last entry, records []record, isWhole bool) (entry, error) {
	text, err := json.Marshal(records)
	if err != nil {
		return last, err
	}
	chunks := slices.Collect(slices.Chunk(packed.Pack(text), chunkSize))
	e := entry{Format: format, Number: last.Number + 1, ID: rand.Text(), Chunks: len(chunks)}
	for i := 1; i < len(chunks); i++ {
		if _, err := j.do(clientv3.OpPut(j.chunkKey(e, i), string(chunks[i]))); err != nil {
			return last, err
		}
	}
	ops := []clientv3.Op{
		clientv3.OpPut(j.chunkKey(e, 0), string(chunks[0])), clientv3.OpPut(j.key("log", e.Number), e.String()), clientv3.OpPut(j.prefix+"head", e.String()),
	}
	if isWhole { // this takes the chunks of writers that died, too
		ops = append(ops, clientv3.OpDelete(j.key("log", 0), clientv3.WithRange(j.key("log", e.Number))),
			clientv3.OpDelete(j.key("chunks", 0), clientv3.WithRange(j.key("chunks", e.Number))))
	}
	undo := clientv3.OpDelete(j.key("chunks", e.Number)+"/"+e.ID, clientv3.WithPrefix())
	response, err := j.do(clientv3.OpTxn([]clientv3.Cmp{clientv3.Compare(clientv3.Value(j.prefix+"head"), "=", last.String())}, ops, []clientv3.Op{undo}))
	if err != nil {
		return last, fmt.Errorf("%w: %w", errUnsure, err)
	} else if !response.Txn().Succeeded {
		return last, ErrBehind
	}
	return e, nil
}
