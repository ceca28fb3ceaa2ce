package events

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
)

// Files is an archive with two files for each kind. When the newer is full, it takes the place of the older.
type Files struct {
	// Directory is made when it is first needed.
	Directory string

	mu sync.Mutex
}

const fileSize = 2 << 20

func (f *Files) paths(kind Kind) (older, newer string) {
	return filepath.Join(f.Directory, string(kind)+".1.jsonl"), filepath.Join(f.Directory, string(kind)+".jsonl")
}

// Append implements [Archive].
func (f *Files) Append(_ context.Context, first Event, lines []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := os.MkdirAll(f.Directory, 0o700); err != nil {
		return err
	}
	older, newer := f.paths(first.Kind)
	if info, err := os.Stat(newer); err == nil && info.Size() >= fileSize {
		if err := os.Rename(newer, older); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(newer, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	if isCutShort(file) {
		lines = append([]byte{'\n'}, lines...)
	}
	_, err = file.Write(lines)
	return errors.Join(err, file.Close())
}

// isCutShort reports whether a crash or a full disk has left half a line, which must not spoil the next.
func isCutShort(file *os.File) bool {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return false
	}
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return err != nil || last[0] != '\n'
}

// Read implements [Archive].
func (f *Files) Read(_ context.Context, kind Kind) (lines []byte, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	older, newer := f.paths(kind)
	for _, path := range []string{older, newer} {
		content, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return lines, err
		}
		lines = append(append(lines, content...), '\n')
	}
	return lines, nil
}

// Follow implements [Archive].
func (*Files) Follow(context.Context, func([]byte)) {}
