package ted

import (
	"fmt"
	"sync"

	"github.com/gobgp-pce/gobgp-pce/internal/base/suggest"
)

// An unknownRouter looks for likely routers only when it is worded, since that takes as long as a search for a path.
type unknownRouter struct {
	ref       Ref
	directory *directory
}

func (e *unknownRouter) Unwrap() error { return ErrUnknownRouter }

func (e *unknownRouter) Error() string {
	return fmt.Sprintf("%v %q%s", ErrUnknownRouter, e.ref, e.directory.nearest(e.ref))
}

// suggestions are kept, since every path to a router that has gone asks for the same.
type suggestions struct {
	sync.Mutex
	byRef map[Ref]func() string
}

func (d *directory) nearest(ref Ref) string {
	const mostKept = 1024
	kept := &d.suggestions
	kept.Lock()
	find := kept.byRef[ref]
	if find == nil {
		if kept.byRef == nil || len(kept.byRef) == mostKept {
			kept.byRef = map[Ref]func() string{}
		}
		find = sync.OnceValue(func() string { return suggest.Hint(ref.String(), d.wordsLike(ref)) })
		kept.byRef[ref] = find
	}
	kept.Unlock()
	return find()
}

func (d *directory) wordsLike(ref Ref) []string {
	known := make([]string, 0, len(d.routers))
	for _, router := range d.routers {
		if !ref.address.IsValid() || len(router.Addresses) == 0 {
			known = append(known, router.Name)
			continue
		}
		for _, address := range router.Addresses {
			known = append(known, address.String())
		}
	}
	return known
}
