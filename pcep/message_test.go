package pcep_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gobgp-pce/gobgp-pce/internal/base/testhex"
	"github.com/gobgp-pce/gobgp-pce/pcep"
)

func TestReadTakesOneMessageHoweverItArrives(t *testing.T) {
	stream := iotest.OneByteReader(bytes.NewReader(testhex.Bytes("20020004  2007000c 0f130008 00000001")))
	for _, want := range []pcep.Message{
		{Type: pcep.MsgKeepalive},
		{Type: pcep.MsgClose, Objects: pcep.Objects{{Required: true, Ignored: true, Body: &pcep.Close{Reason: 1}}}},
	} {
		if got, err := pcep.ReadMessage(stream); err != nil || !cmp.Equal(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
	if _, err := pcep.ReadMessage(stream); !errors.Is(err, io.EOF) {
		t.Errorf("error %v at the end", err)
	}
}

func TestBrokenFraming(t *testing.T) {
	for wire, want := range map[string]error{
		"40020004":               pcep.ErrFraming,
		"20020003":               pcep.ErrFraming,
		"20030008 02100000":      pcep.ErrFraming,
		"20030008 02100008":      pcep.ErrFraming,
		"2003000a 02100006 0000": pcep.ErrFraming,
		"20030006 0210":          pcep.ErrFraming,
		"20030008":               io.ErrUnexpectedEOF,
	} {
		if _, err := pcep.ReadMessage(bytes.NewReader(testhex.Bytes(wire))); !errors.Is(err, want) {
			t.Errorf("%s: error %v, want %v", wire, err, want)
		}
	}
}

func TestOversizeMessageIsRefused(t *testing.T) {
	m := pcep.NewMessage(pcep.MsgReport, &pcep.LSP{Name: string(make([]byte, 1<<16))})
	if _, err := m.AppendBinary(nil); !errors.Is(err, pcep.ErrTooLong) {
		t.Errorf("error %v, want ErrTooLong", err)
	}
}

func TestEntries(t *testing.T) {
	srp, lsp, rp, path, svec := new(pcep.SRP), new(pcep.LSP), new(pcep.RP), new(pcep.ERO), &pcep.Unknown{Class: 11}
	for want, m := range map[string]pcep.Message{
		"[3 2 3]": pcep.NewMessage(pcep.MsgReport, srp, lsp, path, lsp, path, srp, lsp, path),
		"[1 3 1]": pcep.NewMessage(pcep.MsgRequest, svec, rp, lsp, lsp, rp),
		"[0]":     pcep.NewMessage(pcep.MsgRequest),
	} {
		var sizes []int
		for _, entry := range m.Entries() {
			sizes = append(sizes, len(entry))
		}
		if fmt.Sprint(sizes) != want {
			t.Errorf("entries of %v objects, want %s", sizes, want)
		}
	}
}

func FuzzReadMessage(f *testing.F) {
	for _, c := range objectCases {
		f.Add(report(c.header, c.body))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		first, err := pcep.ReadMessage(bytes.NewReader(wire))
		if err != nil {
			return
		}
		encoded, err := first.AppendBinary(nil)
		if err != nil {
			return
		}
		second, err := pcep.ReadMessage(bytes.NewReader(encoded))
		if diff := cmp.Diff(first, second, sameValues, cmpopts.IgnoreFields(pcep.Invalid{}, "Err")); err != nil || diff != "" {
			t.Errorf("error %v, difference:\n%s", err, diff)
		}
	})
}

func ExampleReadMessage() {
	wire := testhex.Bytes("200a0028 20100010 00001019 00110003 72656400 07100014 24080009 03e82000 24080009 03e84000")
	message, err := pcep.ReadMessage(bytes.NewReader(wire))
	if err != nil {
		panic(err)
	}
	for _, entry := range message.Entries() {
		lsp := pcep.First[*pcep.LSP](entry)
		fmt.Println(message.Type, lsp.Name, lsp.State, len(pcep.First[*pcep.ERO](entry).Hops), "hops")
	}
	// Output: PCRpt red up 2 hops
}
