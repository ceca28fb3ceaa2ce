// Package idle has the two ways in which a loop waits between its rounds: for a time, or until it is woken.
package idle

import (
	"context"
	"time"
)

// Sleep returns false, and at once, when the context is done.
func Sleep(ctx context.Context, wait time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	}
	return ctx.Err() == nil
}

// Wake never blocks. With a channel that has room for one, all calls before the loop's next round count as one.
func Wake(loop chan<- struct{}) {
	select {
	case loop <- struct{}{}:
	default:
	}
}
