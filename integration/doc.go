// Package integration tests the built programs against real gobgpd and FRR, on loopback.
package integration
