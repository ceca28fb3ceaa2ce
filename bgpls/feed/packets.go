package feed

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/gopacket/gopacket/tcpassembly"
)

const pcapngMagic = 0x0a0d0d0a

func isPackets(start []byte) bool {
	if len(start) < 4 {
		return false
	}
	switch be.Uint32(start) {
	case pcapngMagic, 0xa1b2c3d4, 0xd4c3b2a1, 0xa1b23c4d, 0x4d3cb2a1:
		return true
	}
	return false
}

// A packetSource returns each packet with its link type.
type packetSource func() ([]byte, layers.LinkType, error)

func openPackets(source *bufio.Reader) (packetSource, error) {
	if start, _ := source.Peek(4); be.Uint32(start) != pcapngMagic {
		reader, err := pcapgo.NewReader(source)
		return func() ([]byte, layers.LinkType, error) {
			data, _, err := reader.ReadPacketData()
			return data, reader.LinkType(), err
		}, err
	}
	reader, err := pcapgo.NewNgReader(source, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() ([]byte, layers.LinkType, error) {
		data, info, err := reader.ReadPacketData()
		if err != nil {
			return nil, 0, err
		}
		device, err := reader.Interface(info.InterfaceIndex)
		return data, device.LinkType, err
	}, err
}

// readPackets looks in every TCP connection, since neither protocol need use its usual port.
func (r *CaptureReader) readPackets(source *bufio.Reader) (func() error, error) {
	const pagesHeldForAGap = 4096
	next, err := openPackets(source)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCapture, err)
	}
	flows := &tcpFlows{emit: r.add, seen: map[[2]gopacket.Flow]bool{}}
	assembler := tcpassembly.NewAssembler(tcpassembly.NewStreamPool(flows))
	assembler.MaxBufferedPagesPerConnection = pagesHeldForAGap
	return func() error {
		data, linkType, err := next()
		if err != nil {
			if assembler.FlushAll(); !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
				return fmt.Errorf("packet %d: %w: %w", flows.packets+1, ErrCapture, err)
			}
			return err
		}
		flows.packets++
		packet := gopacket.NewPacket(data, linkType, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
		if tcp, ok := packet.TransportLayer().(*layers.TCP); ok && packet.NetworkLayer() != nil {
			flows.assemble(assembler, packet.NetworkLayer().NetworkFlow(), tcp)
		}
		return nil
	}, nil
}

type tcpFlows struct {
	emit    func(Event)
	packets int
	seen    map[[2]gopacket.Flow]bool
}

// assemble makes up the SYN of a connection that was joined late, whose data would else wait for the end of the file.
func (f *tcpFlows) assemble(assembler *tcpassembly.Assembler, network gopacket.Flow, tcp *layers.TCP) {
	if key := [2]gopacket.Flow{network, tcp.TransportFlow()}; !f.seen[key] && (tcp.SYN || len(tcp.Payload) > 0) {
		if f.seen[key] = true; !tcp.SYN {
			syn := *tcp
			syn.SYN, syn.FIN, syn.RST, syn.Seq, syn.Payload = true, false, false, tcp.Seq-1, nil
			assembler.Assemble(network, &syn)
		}
	}
	assembler.Assemble(network, tcp)
}

// New implements [tcpassembly.StreamFactory].
func (f *tcpFlows) New(network, _ gopacket.Flow) tcpassembly.Stream {
	sender, _ := netip.AddrFromSlice(network.Src().Raw())
	return &tcpStream{flows: f, stream: stream{emit: f.emit, sender: sender.Unmap()}}
}

type tcpStream struct {
	flows *tcpFlows
	stream
}

func (s *tcpStream) Reassembled(parts []tcpassembly.Reassembly) {
	s.place = s.flows.packets
	for _, part := range parts {
		if part.Skip > 0 {
			s.gap(part.Skip)
		}
		s.write(part.Bytes)
	}
}

func (s *tcpStream) ReassemblyComplete() {
	if s.found && len(s.pending) > 0 {
		s.complain(fmt.Errorf("the connection from %s ends in mid-message", s.sender))
	}
}
