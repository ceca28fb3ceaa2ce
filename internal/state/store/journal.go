package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc/codes"

	"github.com/gobgp-pce/gobgp-pce/internal/base/packed"
)

// A journal keeps changes in etcd as numbered entries. The bytes of an entry are
// written first, in chunks, and one small transaction then makes it the head.
// So a change of any size is all or nothing. Now and then an entry has
// every record, and takes the place of all before it.
type journal struct {
	client   *clientv3.Client
	prefix   string
	lifetime context.Context //nolint:containedctx // Closing the store ends its calls, which have no context of their own.
}

// An entry is the value of log/NUMBER, and for the latest that of head.
type entry struct {
	Format format `json:"format"`
	Number uint64 `json:"number"`
	ID     string `json:"id"`
	Chunks int    `json:"chunks"`
}

const (
	// chunkSize is far below etcd's 1.5 MiB for a request.
	chunkSize = 256 << 10
	// patience is for each attempt. The next goes to another member, or follows an election.
	patience, attempts = 2 * time.Second, 3
)

var (
	errWiped = errors.New("etcd has lost the PCE's keys; restore them, or restart the instances and apply the policies again")
	errFull  = errors.New("etcd is at its quota, and refuses writes; compact and defragment it or raise --quota-backend-bytes, then run 'etcdctl alarm disarm'")
	// errUnsure is the cause when the last step of a write got no answer.
	errUnsure = errors.New("the change may or may not have been made")
)

func (j *journal) key(kind string, number uint64) string {
	return fmt.Sprintf("%s%s/%016x", j.prefix, kind, number)
}

func (j *journal) chunkKey(e entry, index int) string {
	return fmt.Sprintf("%s/%s/%06d", j.key("chunks", e.Number), e.ID, index)
}

// do takes only operations that are safe to repeat.
func (j *journal) do(op clientv3.Op) (clientv3.OpResponse, error) {
	response, _, err := j.repeat(op)
	return response, err
}

// repeat goes on until a member answers. It also reports whether an attempt had no answer, and so may yet take effect.
func (j *journal) repeat(op clientv3.Op) (response clientv3.OpResponse, isInDoubt bool, err error) {
	for range attempts {
		ctx, cancel := context.WithTimeout(j.lifetime, patience)
		response, err = j.client.Do(ctx, op)
		cancel()
		refusal, isAnswer := errors.AsType[rpctypes.EtcdError](err)
		switch {
		case errors.Is(err, rpctypes.ErrNoSpace):
			return response, isInDoubt, errFull
		case errors.Is(err, rpctypes.ErrNoLeader):
		case err == nil || isAnswer && refusal.Code() != codes.Unavailable:
			return response, isInDoubt, err
		default:
			isInDoubt = true
		}
	}
	return response, isInDoubt, err
}

func (e entry) String() string {
	text, _ := json.Marshal(e) //nolint:errchkjson // It has only strings and numbers.
	return string(text)
}

func parseEntry(value []byte) (e entry, err error) {
	if err := json.Unmarshal(value, &e); err != nil {
		return e, fmt.Errorf("a key is damaged, or belongs to another program (%w); choose another etcd-prefix", err)
	}
	return e, e.Format.check()
}

// begin gives an empty prefix its first entry. It reads first, since etcd at its quota refuses even a put that it would skip.
func (j *journal) begin() error {
	log, err := j.do(clientv3.OpGet(j.prefix+"log/", clientv3.WithPrefix(), clientv3.WithCountOnly()))
	if err != nil || log.Get().Count > 0 {
		return err
	}
	first := entry{Format: firstFormat, ID: rand.Text()}
	_, err = j.do(clientv3.OpTxn([]clientv3.Cmp{clientv3.Compare(clientv3.CreateRevision(j.prefix+"log/"), "=", 0).WithPrefix()},
		[]clientv3.Op{clientv3.OpPut(j.prefix+"head", first.String()), clientv3.OpPut(j.key("log", 0), first.String())}, nil))
	return err
}

// probe fails where a write would, and writes nothing. Unlike a look at etcd's alarms, it needs no further rights.
func (j *journal) probe() error {
	_, err := j.do(clientv3.OpTxn(nil, nil, []clientv3.Op{clientv3.OpPut(j.prefix+"probe", "")}))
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

// add fails with ErrBehind unless last is still the head.
func (j *journal) add(last entry, records []record, isWhole bool) (entry, error) {
	text, err := json.Marshal(records)
	if err != nil {
		return last, err
	}
	chunks := slices.Collect(slices.Chunk(packed.Pack(text), chunkSize))
	e := entry{Format: last.Format.with(records), Number: last.Number + 1, ID: rand.Text(), Chunks: len(chunks)}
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
	if err := j.makeHead(last, e, ops); err != nil {
		return last, err
	}
	return e, nil
}

// makeHead is safe to repeat: a second attempt finds the entry of the first, and leaves its chunks.
func (j *journal) makeHead(last, e entry, ops []clientv3.Op) error {
	has := func(key string, value entry) []clientv3.Cmp {
		return []clientv3.Cmp{clientv3.Compare(clientv3.Value(key), "=", value.String())}
	}
	logKey := j.key("log", e.Number)
	undo := clientv3.OpTxn(has(logKey, e), nil, []clientv3.Op{clientv3.OpDelete(j.key("chunks", e.Number)+"/"+e.ID, clientv3.WithPrefix())})
	response, isInDoubt, err := j.repeat(clientv3.OpTxn(has(j.prefix+"head", last), ops, []clientv3.Op{undo}))
	if errors.Is(err, errFull) { // etcd may carry out the write that takes it past its quota, and still refuse it
		check, checkErr := j.do(clientv3.OpGet(logKey))
		if checkErr == nil && len(check.Get().Kvs) > 0 && string(check.Get().Kvs[0].Value) == e.String() {
			return nil
		}
		isInDoubt = isInDoubt || checkErr != nil
	}
	switch {
	case err != nil && isInDoubt:
		return fmt.Errorf("%w: %w", errUnsure, err)
	case err != nil:
		return err
	case !response.Txn().Succeeded && !response.Txn().Responses[0].GetResponseTxn().GetSucceeded():
		return ErrBehind
	}
	return nil
}
