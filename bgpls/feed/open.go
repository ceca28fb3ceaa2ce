package feed

import (
	"bytes"
	"errors"
	"slices"
)

// capabilities are what one OPEN, or a pair of them, says about link state.
type capabilities struct {
	linkState       bool
	receivesPathIDs bool
	sendsPathIDs    bool
	gracefulRestart bool
}

var errOpen = errors.New("malformed OPEN")

// negotiated reads the body of a Peer Up (RFC 7854 §4.10), from the monitored
// router's side.
func negotiated(body []byte) (capabilities, error) {
	const addressAndPorts = 20
	sent, rest, err := cutOpen(body[min(len(body), addressAndPorts):])
	if err != nil {
		return capabilities{}, err
	}
	received, _, err := cutOpen(rest)
	return capabilities{
		linkState:       sent.linkState && received.linkState,
		receivesPathIDs: sent.receivesPathIDs && received.sendsPathIDs,
		gracefulRestart: received.gracefulRestart,
	}, err
}

func cutOpen(data []byte) (found capabilities, rest []byte, err error) {
	const lengthAt, parametersAt, parameterCapabilities = 16, 29, 2
	if len(data) < parametersAt {
		return found, nil, errOpen
	}
	end := int(be.Uint16(data[lengthAt:]))
	if end < parametersAt || end > len(data) {
		return found, nil, errOpen
	}
	err = walkOptions(data[parametersAt:end], func(code uint8, value []byte) error {
		if code != parameterCapabilities {
			return nil
		}
		return walkOptions(value, found.add)
	})
	return found, data[end:], err
}

// walkOptions visits elements with a type and a length of one byte each.
func walkOptions(data []byte, visit func(code uint8, value []byte) error) error {
	for len(data) > 0 {
		if len(data) < 2 || 2+int(data[1]) > len(data) {
			return errOpen
		}
		end := 2 + int(data[1])
		if err := visit(data[0], data[2:end]); err != nil {
			return err
		}
		data = data[end:]
	}
	return nil
}

func (c *capabilities) add(code uint8, value []byte) error {
	const multiprotocol, gracefulRestart, addPath = 1, 64, 69
	const receive, send = 1, 2 // RFC 7911 §4
	switch code {
	case multiprotocol:
		c.linkState = c.linkState || bytes.Equal(value, []byte{0x40, 0x04, 0, 71})
	case gracefulRestart:
		c.gracefulRestart = true
	case addPath:
		for tuple := range slices.Chunk(value, 4) {
			if len(tuple) == 4 && bytes.HasPrefix(tuple, []byte{0x40, 0x04, 71}) {
				c.receivesPathIDs, c.sendsPathIDs = tuple[3]&receive != 0, tuple[3]&send != 0
			}
		}
	}
	return nil
}
