// Package streams reads sources that end with io.EOF.
package streams

import (
	"errors"
	"io"
)

// Drain visits each message until the end, which is no error.
func Drain[T any](receive func() (T, error), visit func(T)) error {
	for {
		message, err := receive()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		visit(message)
	}
}
