package events_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/state/events"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// running returns a log on a directory, and a function that stops it.
func running(t *testing.T, directory, instance string) (*events.Log, func()) {
	log := events.New(&events.Files{Directory: directory}, instance, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(t.Context())
	go log.Run(ctx)
	return log, func() {
		cancel()
		synctest.Wait()
	}
}

func texts(all []events.Event) string {
	var each []string
	for _, e := range all {
		if each = append(each, e.Text); e.More > 0 {
			each = append(each, fmt.Sprint("+", e.More))
		}
	}
	return strings.Join(each, " ")
}

func expect(t *testing.T, log *events.Log, filter events.Filter, want string) {
	t.Helper()
	found, err := log.Read(t.Context(), filter)
	if got := texts(events.Summed(found)); err != nil || got != want {
		t.Errorf("got %.200q, %v; want %q", got, err, want)
	}
}

func TestEventsOutlastARestartAndALineThatIsCutShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := t.TempDir()
		log, stop := running(t, directory, "")
		log.Add(events.Event{Kind: events.Move, Text: "a"})
		time.Sleep(time.Hour)
		since := time.Now()
		log.Add(events.Event{Kind: events.Policy, Text: "b\x1b"})
		log.Add(events.Event{Kind: events.Move, Text: "lost"})
		stop()
		path := filepath.Join(directory, "move.jsonl")
		info, err := os.Stat(path)
		must(t, err)
		must(t, os.Truncate(path, info.Size()-5))

		time.Sleep(time.Second)
		log, stop = running(t, directory, "")
		defer stop()
		log.Add(events.Event{Kind: events.Move, Text: "c"})
		for range 2 { // before it is written, and after
			expect(t, log, events.Filter{}, `a b\x1b c`)
			expect(t, log, events.Filter{Since: since, Kinds: []events.Kind{events.Move}}, "c")
			time.Sleep(time.Minute)
		}
	})
}

func TestFirstFormatIsRead(t *testing.T) {
	found, err := events.New(&events.Files{Directory: "testdata/format-1"}, "", nil).Read(t.Context(), events.Filter{})
	const want = "[{2030-01-31 22:00:00 +0000 UTC move repair gold of r0 was sent [16006] link r4--r5 went down [r0 r5] true gold [16006] alice a 2 2030-01-31 22:00:01 +0000 UTC}]"
	if got := fmt.Sprint(found); err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestManyMovesAreBoundedAndPushOutNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := t.TempDir()
		log, stop := running(t, directory, "")
		defer stop()
		log.Add(events.Event{Kind: events.Topology, Text: "down"})
		for i := range 12_000 {
			log.Add(events.Event{Kind: events.Move, Text: "moved", Name: fmt.Sprint("p", i), Cause: strings.Repeat("x", 900)})
			time.Sleep(10 * time.Millisecond)
		}
		time.Sleep(time.Minute)
		expect(t, log, events.Filter{Kinds: []events.Kind{events.Topology}}, "down")
		expect(t, log, events.Filter{Name: "p0"}, "")
		expect(t, log, events.Filter{Name: "p11999"}, "moved")
		files, err := os.ReadDir(directory)
		must(t, err)
		var size int64
		for _, file := range files {
			info, err := file.Info()
			must(t, err)
			size += info.Size()
		}
		if size > 5<<20 {
			t.Errorf("the files have %d bytes", size)
		}
	})
}

func TestMassChangeIsSummedUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, stop := running(t, t.TempDir(), "")
		defer stop()
		for i := range 5000 {
			log.Add(events.Event{Kind: events.Topology, Action: "down", Text: fmt.Sprint("down", i), Routers: []string{fmt.Sprint("r", i)}})
		}
		log.Add(events.Event{Kind: events.Policy, Action: "created", Text: "created"})
		time.Sleep(time.Minute)
		log.Add(events.Event{Kind: events.Topology, Action: "down", Text: "later"})
		expect(t, log, events.Filter{}, "down0 +4999 created later")
		expect(t, log, events.Filter{Router: func(name string) bool { return name == "r7" }}, "down7")
	})
}

func TestChangeThatTwoInstancesSawIsToldOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := t.TempDir()
		for _, instance := range []string{"a", "b"} {
			log, stop := running(t, directory, instance)
			log.Add(events.Event{Kind: events.Topology, Text: "down"})
			log.Add(events.Event{Kind: events.Session, Text: "ended"})
			time.Sleep(time.Second)
			stop()
		}
		expect(t, events.New(&events.Files{Directory: directory}, "c", nil), events.Filter{}, "down ended ended")
	})
}

func TestEventsWaitForAnArchiveThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		directory := filepath.Join(t.TempDir(), "events")
		must(t, os.WriteFile(directory, nil, 0o600))
		log, stop := running(t, directory, "")
		log.Add(events.Event{Kind: events.Drain, Text: "a"})
		time.Sleep(time.Minute)
		if found, err := log.Read(t.Context(), events.Filter{}); err == nil || texts(found) != "a" || len(log.Warnings()) != 1 {
			t.Errorf("got %v, %v, with the warnings %v", found, err, log.Warnings())
		}
		must(t, os.Remove(directory))
		if time.Sleep(time.Minute); len(log.Warnings()) > 0 {
			t.Error(log.Warnings())
		}
		stop()
		expect(t, events.New(&events.Files{Directory: directory}, "", nil), events.Filter{}, "a")
	})
}

func TestFollowerHearsEachOnceAndHoldsNobodyUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, stop := running(t, t.TempDir(), "")
		defer stop()
		log.Add(events.Event{Kind: events.Move, Text: "a"})
		heard, ended := make(chan string), make(chan error)
		go func() {
			ended <- log.Follow(t.Context(), events.Filter{}, func(batch []events.Event) error {
				heard <- texts(batch)
				return nil
			})
		}()
		first := <-heard
		log.Add(events.Event{Kind: events.Move, Text: "b"})
		if second := <-heard; first != "a" || second != "b" {
			t.Errorf("it heard %q and then %q", first, second)
		}
		for range 100 {
			log.Add(events.Event{Kind: events.Move, Text: "c"})
			time.Sleep(time.Minute)
		}
		for {
			select {
			case <-heard:
			case err := <-ended:
				if !errors.Is(err, events.ErrBehind) {
					t.Errorf("it ended with %v", err)
				}
				return
			}
		}
	})
}
