package dump

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
)

// Source gives captures, and then io.EOF.
type Source func() (*Capture, error)

const snapLength = 256 << 10

// OpenFile reads a capture file: pcapng, or pcap, which may be gzipped.
func OpenFile(file io.Reader) (source Source, err error) {
	defer explainDamage(&err)
	buffered := bufio.NewReader(file)
	if magic, _ := buffered.Peek(4); string(magic) == "\n\r\r\n" {
		return openPcapng(buffered)
	}
	reader, err := pcapgo.NewReader(buffered)
	if err != nil {
		return nil, errors.New("this is not a pcap or pcapng file")
	}
	reader.SetSnaplen(snapLength)
	return func() (_ *Capture, err error) {
		defer explainDamage(&err)
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, err
		}
		return newCapture(data, info, reader.LinkType(), "")
	}, nil
}

func newCapture(data []byte, info gopacket.CaptureInfo, link layers.LinkType, device string) (*Capture, error) {
	if !knownLink(link) {
		return nil, fmt.Errorf("link type %d is not supported; capture on Ethernet, loopback or any", link)
	}
	return &Capture{Time: info.Timestamp, Interface: strings.Trim(strconv.Quote(device), `"`), Link: link, Data: data, Length: info.Length}, nil
}

func openPcapng(file *bufio.Reader) (Source, error) {
	blocks := &blockChecker{file: file}
	reader, err := pcapgo.NewNgReader(blocks, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	return func() (_ *Capture, err error) {
		defer explainDamage(&err)
		data, info, err := reader.ReadPacketData()
		if err != nil {
			return nil, cmp.Or(blocks.failure, err)
		}
		device, err := reader.Interface(info.InterfaceIndex)
		if err != nil {
			return nil, err
		}
		return newCapture(data, info, device.LinkType, device.Name)
	}, nil
}

// blockChecker passes on whole pcapng blocks whose lengths make sense. pcapgo
// would allocate whatever a block claims, and takes a file that is cut short for a whole one.
type blockChecker struct {
	file    *bufio.Reader
	order   binary.ByteOrder
	block   []byte
	failure error
}

func (b *blockChecker) Read(into []byte) (int, error) {
	if len(b.block) == 0 {
		if _, err := b.file.Peek(1); err != nil {
			return 0, err
		}
		b.block, b.failure = b.next()
		if b.failure != nil {
			return 0, b.failure
		}
	}
	n := copy(into, b.block)
	b.block = b.block[n:]
	return n, nil
}

func (b *blockChecker) next() ([]byte, error) {
	const section, oldPacket, simplePacket, packet = 0x0a0d0d0a, 2, 3, 6
	head, err := b.file.Peek(12)
	if err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	if binary.BigEndian.Uint32(head) == section {
		b.order = binary.LittleEndian
		if head[8] == 0x1a {
			b.order = binary.BigEndian
		}
	}
	kind, size := b.order.Uint32(head), b.order.Uint32(head[4:])
	if size < 12 || size > 4*snapLength {
		return nil, errBlockLength
	}
	block := make([]byte, size)
	if _, err := io.ReadFull(b.file, block); err != nil {
		return nil, io.ErrUnexpectedEOF
	}
	if (kind == packet || kind == oldPacket) && (size < 32 || b.order.Uint32(block[20:]) > size-32) ||
		kind == simplePacket && b.order.Uint32(block[8:]) > snapLength {
		return nil, errBlockLength
	}
	return block, nil
}

var errBlockLength = errors.New("the file is damaged: a block has an impossible length")

func explainDamage(err *error) {
	if recover() != nil { // pcapgo is not proof against all malformed input
		*err = errors.New("the file is damaged")
	} else if errors.Is(*err, io.ErrUnexpectedEOF) {
		*err = errors.New("the file is cut short")
	}
}

// Writer writes pcapng.
type Writer struct {
	file       *pcapgo.NgWriter
	interfaces map[savedInterface]int
}

type savedInterface struct {
	name string
	link layers.LinkType
}

// NewWriter starts a file.
func NewWriter(file io.Writer) (*Writer, error) {
	// pcapgo wants one interface at once, and a file with no packets needs one too.
	writer, err := pcapgo.NewNgWriterInterface(file, pcapgo.NgInterface{LinkType: layers.LinkTypeEthernet, SnapLength: snapLength},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "fwd dump"}})
	return &Writer{writer, map[savedInterface]int{{"", layers.LinkTypeEthernet}: 0}}, err
}

// Write writes every capture that carried a part of the record, unless it has already.
func (w *Writer) Write(r *Record) (err error) {
	for _, c := range r.captures {
		if !c.written && err == nil {
			c.written, err = true, w.write(*c)
		}
	}
	return err
}

func (w *Writer) write(c Capture) (err error) {
	if c.Link == linkSLL2 { // pcapgo cannot write its number, so it becomes the older cooked form
		h := c.Data
		c.Link, c.Data = layers.LinkTypeLinuxSLL, slices.Concat([]byte{0, h[10], h[8], h[9], 0, h[11]}, h[12:20], h[:2], h[20:])
		c.Length -= 4
	}
	key := savedInterface{c.Interface, c.Link}
	index, known := w.interfaces[key]
	if !known {
		index, err = w.file.AddInterface(pcapgo.NgInterface{Name: c.Interface, LinkType: c.Link, SnapLength: snapLength})
		if err != nil {
			return err
		}
		w.interfaces[key] = index
	}
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: c.Time, CaptureLength: len(c.Data),
		Length: max(c.Length, len(c.Data)), InterfaceIndex: index}, c.Data)
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.file.Flush() }
