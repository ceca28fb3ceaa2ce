package queue_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gobgp-pce/gobgp-pce/internal/controller/queue"
)

func granted(tickets ...*queue.Ticket) string {
	var all []bool
	for _, t := range tickets {
		select {
		case <-t.Granted:
			all = append(all, true)
		default:
			all = append(all, false)
		}
	}
	return fmt.Sprint(all)
}

func TestLessUrgentWorkWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.New(2)
		repair := q.Ask(queue.Repair)
		others := []*queue.Ticket{q.Ask(queue.Query), q.Ask(queue.Request), q.Ask(queue.Check), q.Ask(queue.Reoptimise), q.Ask(queue.Reoptimise)}
		for _, step := range []struct {
			what string
			do   func()
			want string
		}{
			{"during a repair", func() {}, "[true true false false false]"},
			{"between two repairs", func() { q.Release(repair, true) }, "[true true false false false]"},
			{"when the second has not come", func() { time.Sleep(10 * time.Millisecond) }, "[true true true false false]"},
			{"after the check", func() { q.Release(others[2], false) }, "[true true true true false]"},
		} {
			step.do()
			if got := granted(others...); got != step.want {
				t.Errorf("%s: granted are %s, want %s", step.what, got, step.want)
			}
		}
	})
}

func TestEndlessRepairsStarveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, began := queue.New(2), time.Now()
		repair := q.Ask(queue.Repair)
		first, second, last := q.Ask(queue.Check), q.Ask(queue.Check), q.Ask(queue.Reoptimise)
		for time.Since(began) <= queue.Patience {
			time.Sleep(time.Millisecond)
			q.Release(repair, true)
			repair = q.Ask(queue.Repair)
		}
		if got := granted(repair, first, second, last); got != "[true true false true]" {
			t.Errorf("granted are %s, want one of each class", got)
		}
		time.Sleep(queue.Interval)
		if q.Release(repair, true); granted(q.Ask(queue.Repair), second) != "[true true]" {
			t.Error("the second check has to wait as long again")
		}
	})
}

func TestIdleCoresGoToTheUrgent(t *testing.T) {
	q := queue.New(4)
	better, check := q.Ask(queue.Reoptimise), q.Ask(queue.Check)
	repair := q.Ask(queue.Repair)
	if got := fmt.Sprint(q.Cores(repair), q.Cores(check), q.Cores(better)); got != "4 3 1" {
		t.Errorf("the cores are %s", got)
	}
}

func TestBacklogServesEveryClass(t *testing.T) {
	var b queue.Backlog[int]
	for _, item := range []int{1, 2, 1} {
		b.Push(queue.Reoptimise, item)
	}
	b.Push(queue.Check, 3)
	var got []string
	for i := range 100 {
		b.Push(queue.Repair, 10+i)
		if class, items := b.Pop(9); class != queue.Repair {
			got = append(got, fmt.Sprint(items, " at ", i))
		}
	}
	if want := "[[3] at 16 [1] at 17 [2] at 34]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestAbandonedWorkIsNotDone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.New(1)
		running := []*queue.Ticket{q.Ask(queue.Query), q.Ask(queue.Query)}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		// The first has to wait, and the second is granted at once.
		for _, ticket := range running {
			if err := q.Do(ctx, queue.Query, func() { t.Error("the work was done") }); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
			q.Release(ticket, false)
		}
		if got := granted(q.Ask(queue.Query), q.Ask(queue.Query)); got != "[true true]" {
			t.Errorf("afterwards the tickets are granted as %s", got)
		}
	})
}
