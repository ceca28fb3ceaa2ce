// Package soak has one test, which drives a whole PCE through random faults. It
// is apart from the other tests, so that it can count its process's goroutines and memory.
package soak
