package cli

import "testing"

func TestBareHostGetsTheDefaultPort(t *testing.T) {
	for target, want := range map[string]string{
		"pce.example":      "pce.example:50052",
		"192.0.2.1":        "192.0.2.1:50052",
		"2001:db8::1":      "[2001:db8::1]:50052",
		"[2001:db8::1]":    "[2001:db8::1]:50052",
		"[2001:db8::1]:7":  "[2001:db8::1]:7",
		"pce.example:443":  "pce.example:443",
		":0":               ":0",
		"unix:///run/sock": "unix:///run/sock",
	} {
		if got := withAPIPort(target); got != want {
			t.Errorf("%s: got %s, want %s", target, got, want)
		}
	}
}
