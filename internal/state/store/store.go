// Package store keeps what must outlive the process: in a file, or in etcd for
// several instances. A write is durable when it returns. A Store is safe for concurrent use.
package store

import (
	"errors"
	"net/netip"

	"github.com/gobgp-pce/gobgp-pce/internal/policy"
	"github.com/gobgp-pce/gobgp-pce/pathcomp"
	"github.com/gobgp-pce/gobgp-pce/ted"
)

// Store is an open store.
type Store interface {
	// Commit fails with [ErrBehind] if there are changes that Sync has yet to return.
	// A change of nothing but Admit and Station is never behind.
	Commit(Change) error
	// Sync returns what others have changed since the last call.
	Sync() (Change, error)
	// Changed has a value when Sync may have news.
	Changed() <-chan struct{}
	// Warnings says if writes are being refused for want of room, or have failed. It does not wait.
	Warnings() []string
	Close() error
}

var (
	// ErrBehind means that a change was made without regard to another.
	ErrBehind = errors.New("another instance has just changed the policies")
	// ErrUnavailable is the cause when a write fails that may work later.
	ErrUnavailable = errors.New("the store is unavailable")
)

// Removal is an LSP that may still be on a head-end, though its policy has
// been deleted or has moved.
type Removal struct {
	Name     string  `json:"name"`
	Headend  ted.Ref `json:"headend"`
	Endpoint ted.Ref `json:"endpoint"`
	Color    uint32  `json:"color"`
	// Dataplane decides which address a named endpoint stands for.
	Dataplane pathcomp.Dataplane `json:"dataplane"`
	Install   policy.Protocol    `json:"install,omitzero"`
}

// Contents is all that a store holds.
type Contents struct {
	Policies []policy.Policy
	Removals []Removal
	Drains   []policy.Drain
	// Admitted are the routers that have had a session.
	Admitted []netip.Addr
	// Station is the BMP station last given to GoBGP.
	Station netip.AddrPort
}

// Change is written whole or not at all.
type Change struct {
	Put          []policy.Policy
	Delete       []string
	AddRemovals  []Removal
	DropRemovals []Removal
	PutDrains    []policy.Drain
	DeleteDrains []policy.Element
	Admit        []netip.Addr
	// Station is left as it is when not valid.
	Station netip.AddrPort
	// IsRewind is set by Sync when the store does not continue what it held, as after a restore.
	IsRewind bool
}

// IsAboutPolicies reports whether there is more to a change than Admit and Station.
func (c *Change) IsAboutPolicies() bool {
	return len(c.Put)+len(c.Delete)+len(c.AddRemovals)+len(c.DropRemovals)+len(c.PutDrains)+len(c.DeleteDrains) > 0
}

func (c *Change) contents() *Contents {
	return &Contents{Policies: c.Put, Removals: c.AddRemovals, Drains: c.PutDrains, Admitted: c.Admit, Station: c.Station}
}
