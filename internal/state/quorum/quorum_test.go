package quorum_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"

	"github.com/gobgp-pce/gobgp-pce/internal/state/quorum"
)

func TestOnlyACallThatWasNotMadeIsRepeated(t *testing.T) {
	for name, c := range map[string]struct {
		refusals   int
		then, want error
	}{
		"one member without a leader": {1, nil, nil},
		"an election":                 {30, nil, nil},
		"no quorum":                   {1000, nil, rpctypes.ErrGRPCNoLeader},
		"no answer":                   {1, rpctypes.ErrGRPCTimeout, rpctypes.ErrGRPCTimeout},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			calls := 0
			err := quorum.Call(ctx, func(context.Context) error {
				if calls++; calls <= c.refusals {
					return rpctypes.ErrGRPCNoLeader
				}
				return c.then
			})
			if !errors.Is(err, c.want) || calls > c.refusals+1 || ctx.Err() != nil {
				t.Errorf("%s: got %v after %d calls, with the context at %v", name, err, calls, ctx.Err())
			}
		})
	}
}
