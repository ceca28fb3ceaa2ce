package events

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/base/idle"
	"github.com/gobgp-pce/gobgp-pce/internal/base/printable"
)

// An Archive keeps the latest events of each kind, as lines of JSON.
type Archive interface {
	// Append may be repeated after a failure, with the same first event.
	Append(ctx context.Context, first Event, lines []byte) error
	Read(ctx context.Context, kind Kind) ([]byte, error)
	// Follow passes on what is appended, by any instance, until the context is cancelled. One that is not shared returns at once.
	Follow(ctx context.Context, hear func(lines []byte))
}

// Log takes events without waiting, and writes them once a second. It is safe for concurrent use. A nil one keeps nothing.
type Log struct {
	archive  Archive
	instance string
	log      *slog.Logger
	added    chan struct{}

	mu   sync.Mutex
	last time.Time
	// fresh are those of this second, and unsaved those before that the archive lacks.
	fresh, unsaved map[Kind][]Event
	followers      map[chan []Event]bool
	failure        error
}

// New takes a nil archive to keep events in memory alone. The instance is empty outside a cluster.
func New(archive Archive, instance string, log *slog.Logger) *Log {
	return &Log{
		archive: archive, instance: instance, log: log, added: make(chan struct{}, 1),
		fresh: map[Kind][]Event{}, unsaved: map[Kind][]Event{}, followers: map[chan []Event]bool{},
	}
}

// mostInMemory bounds both the fresh and the unsaved events of a kind.
func mostInMemory(kind Kind) int {
	if kind == Move {
		return 10_000
	}
	return 2_000
}

// Add gives an event its time. Past the bound of a second, events are only counted.
func (l *Log) Add(e Event) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now().UTC()
	if behind := l.last.Sub(now); behind >= 0 && behind < time.Second { // the time tells the events of an instance apart
		now = l.last.Add(1)
	}
	l.last = now
	if fresh := l.fresh[e.Kind]; len(fresh) == mostInMemory(e.Kind) {
		last := &fresh[len(fresh)-1]
		last.More, last.Last = last.More+1+e.More, now
		return
	}
	e.Time, e.Instance = now, l.instance
	e.Text, e.Cause, e.Name, e.By = clipped(e.Text), clipped(e.Cause), clipped(e.Name), clipped(e.By)
	e.Routers = slices.Clone(e.Routers)
	for i, name := range e.Routers {
		e.Routers[i] = clipped(name)
	}
	l.fresh[e.Kind] = append(l.fresh[e.Kind], e)
	idle.Wake(l.added)
}

func clipped(text string) string {
	const longest = 1000
	if len(text) > longest {
		text = text[:longest] + "..."
	}
	return printable.Text(text)
}

// Run writes until the context is cancelled, and then once more.
func (l *Log) Run(ctx context.Context) {
	const pace, retryWait = time.Second, 5 * time.Second
	var following sync.WaitGroup
	defer following.Wait()
	if l.archive != nil {
		following.Go(func() { l.archive.Follow(ctx, l.hearOthers) })
	}
	var retry <-chan time.Time
	for ctx.Err() == nil {
		select {
		case <-l.added:
		case <-retry:
		case <-ctx.Done():
		}
		idle.Sleep(ctx, pace)
		l.publish()
		if retry = nil; l.save(ctx) != nil {
			retry = time.After(retryWait)
		}
	}
	l.publish()
	farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = l.save(farewell) // it has logged why
}

func byTime(a, b Event) int { return a.Time.Compare(b.Time) }

// publish hands the fresh events to the followers.
func (l *Log) publish() {
	l.mu.Lock()
	defer l.mu.Unlock()
	var batch []Event
	for kind, fresh := range l.fresh {
		all := slices.Concat(l.unsaved[kind], fresh)
		l.unsaved[kind], batch = all[max(0, len(all)-mostInMemory(kind)):], append(batch, fresh...)
	}
	clear(l.fresh)
	l.tell(batch)
}

// tell needs the lock. It drops a follower that has fallen behind.
func (l *Log) tell(batch []Event) {
	slices.SortFunc(batch, byTime)
	for follower := range l.followers {
		select {
		case follower <- batch:
		default:
			close(follower)
			delete(l.followers, follower)
		}
	}
}

func (l *Log) hearOthers(lines []byte) {
	l.mu.Lock()
	isFollowed := len(l.followers) > 0
	l.mu.Unlock()
	if isFollowed {
		batch := slices.DeleteFunc(decode(lines, new(Filter)), func(e Event) bool { return e.Instance == l.instance })
		l.mu.Lock()
		defer l.mu.Unlock()
		l.tell(batch)
	}
}

func (l *Log) save(ctx context.Context) (err error) {
	if l.archive == nil || ctx.Err() != nil {
		return nil
	}
	for i := 0; i < len(Kinds) && err == nil; i++ {
		err = l.saveKind(ctx, Kinds[i])
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil && l.failure == nil && !errors.Is(err, context.Canceled) {
		l.log.Warn("cannot write events; the latest are kept in memory", "cause", err)
	}
	l.failure = err
	return err
}

func (l *Log) saveKind(ctx context.Context, kind Kind) error {
	const bytesPerAppend = 256 << 10
	l.mu.Lock()
	rest := l.unsaved[kind]
	l.mu.Unlock()
	for len(rest) > 0 {
		var lines bytes.Buffer
		count := 0
		for encoder := json.NewEncoder(&lines); count < len(rest) && lines.Len() < bytesPerAppend; count++ {
			if err := encoder.Encode(rest[count]); err != nil {
				return err
			}
		}
		if err := l.archive.Append(ctx, rest[0], lines.Bytes()); err != nil {
			return err
		}
		if rest = rest[count:]; len(rest) == 0 {
			rest = nil
		}
		l.mu.Lock()
		l.unsaved[kind] = rest
		l.mu.Unlock()
	}
	return nil
}

// decode skips a line that is damaged, as one is that a crash has cut short.
func decode(lines []byte, filter *Filter) (found []Event) {
	name, _ := json.Marshal(filter.Name) //nolint:errchkjson // It is a string.
	for line := range bytes.Lines(lines) {
		var e Event
		if (filter.Name == "" || bytes.Contains(line, name)) && json.Unmarshal(line, &e) == nil && filter.matches(&e) {
			found = append(found, e)
		}
	}
	return found
}

// Read returns the events that match, oldest first. If the archive fails, it returns those in memory with the error.
func (l *Log) Read(ctx context.Context, filter Filter) ([]Event, error) {
	return l.read(ctx, &filter, new(sieve))
}

func (l *Log) read(ctx context.Context, filter *Filter, once *sieve) (found []Event, err error) {
	if l == nil {
		return nil, nil
	}
	// Memory comes first, so that an event which is being saved is in one or both.
	l.mu.Lock()
	for _, kind := range Kinds {
		found = append(append(found, l.unsaved[kind]...), l.fresh[kind]...)
	}
	l.mu.Unlock()
	found = slices.DeleteFunc(found, func(e Event) bool { return !filter.matches(&e) })
	for _, kind := range Kinds {
		if l.archive != nil && err == nil && (len(filter.Kinds) == 0 || slices.Contains(filter.Kinds, kind)) {
			var lines []byte
			lines, err = l.archive.Read(ctx, kind)
			found = append(found, decode(lines, filter)...)
		}
	}
	if err != nil {
		err = fmt.Errorf("the earlier events cannot be read: %w", err)
	}
	slices.SortStableFunc(found, byTime)
	return sifted(found, filter, once), err
}

func sifted(all []Event, filter *Filter, once *sieve) (passed []Event) {
	for i := range all {
		if filter.matches(&all[i]) && once.passes(&all[i]) {
			passed = append(passed, all[i])
		}
	}
	return passed
}

// ErrBehind ends a follower that does not keep up.
var ErrBehind = errors.New("events came faster than they were read; ask again for those since the last one")

// Follow passes on what Read returns, and then each batch of new events, until something fails or the context is cancelled.
func (l *Log) Follow(ctx context.Context, filter Filter, hear func([]Event) error) error {
	const mostBehind, overlap = 64, time.Minute
	news, once := make(chan []Event, mostBehind), new(sieve)
	if l != nil {
		l.mu.Lock()
		l.followers[news] = true
		l.mu.Unlock()
		defer func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			delete(l.followers, news)
		}()
	}
	found, unread := l.read(ctx, &filter, once)
	if err := errors.Join(hear(found), unread); err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case batch, open := <-news:
			if !open {
				return ErrBehind
			}
			if found := sifted(batch, &filter, once); len(found) > 0 {
				once.forget(found[0].Time.Add(-overlap))
				if err := hear(found); err != nil {
					return err
				}
			}
		}
	}
}

// Warnings says if events cannot be written.
func (l *Log) Warnings() []string {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure == nil {
		return nil
	}
	return []string{fmt.Sprintf("events cannot be written, so a restart would lose the latest: %v", l.failure)}
}
