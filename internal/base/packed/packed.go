// Package packed compresses what is kept in etcd.
package packed

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
)

// Pack gives the same bytes for the same data.
func Pack(data []byte) []byte {
	var out bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = writer.Write(data) // a buffer takes everything
	_ = writer.Close()
	return out.Bytes()
}

// Unpack fails for damaged data, since gzip has a checksum.
func Unpack(data []byte) ([]byte, error) {
	const largest = 1 << 30
	reader, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	out, err := io.ReadAll(io.LimitReader(reader, largest))
	if len(out) == largest {
		return nil, errors.New("it unpacks to more than 1 GiB")
	}
	return out, err
}
