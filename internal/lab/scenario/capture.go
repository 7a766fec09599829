package scenario

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
)

const (
	etherTypeNDN = 0x8624
	// Frames gather in memory and files are open only to append, since there may be more links than descriptors.
	captureBuffer = 16 << 20
)

// captures writes a pcap file for each link, with frames as Ethernet would carry them.
type captures struct {
	files    []*captureFile
	buffered int
	err      error
}

type captureFile struct {
	path    string
	pending bytes.Buffer
	writer  *pcapgo.Writer
}

func (s *simulated) startCaptures(folder string) (*captures, error) {
	c := new(captures)
	if folder == "" {
		return c, nil
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, fmt.Errorf("cannot write captures: %w", err)
	}
	group := config.Default().Faces.Ethernet.Group
	for i := range s.cables {
		f := &captureFile{path: filepath.Join(folder, fmt.Sprintf("%d-%s.pcap", i+1, FileName(s.Topology.LinkName(i))))}
		f.writer, c.files = pcapgo.NewWriterNanos(&f.pending), append(c.files, f)
		if err := cmp.Or(f.writer.WriteFileHeader(1<<16, layers.LinkTypeEthernet), os.WriteFile(f.path, nil, 0o644)); err != nil {
			return nil, fmt.Errorf("cannot write captures: %w", err)
		}
		watch := func(from, to *sim.Port, frame []byte) {
			destination := [6]byte(group)
			if to != nil {
				destination = to.MAC()
			}
			c.write(f, s.network, from.MAC(), destination, frame)
		}
		s.cables[i].senders[0].Watch, s.cables[i].senders[1].Watch = watch, watch
	}
	return c, nil
}

func (c *captures) write(f *captureFile, network *sim.Network, from, to [6]byte, frame []byte) {
	header := &layers.Ethernet{SrcMAC: net.HardwareAddr(from[:]), DstMAC: net.HardwareAddr(to[:]), EthernetType: etherTypeNDN}
	buffer := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, header, gopacket.Payload(frame))
	size := len(buffer.Bytes())
	info := gopacket.CaptureInfo{Timestamp: sim.Epoch().Add(network.Now()), CaptureLength: size, Length: size}
	c.err = cmp.Or(c.err, err, f.writer.WritePacket(info, buffer.Bytes()))
	c.buffered += size
	if c.buffered > captureBuffer {
		c.flush()
	}
}

func (c *captures) flush() {
	for _, f := range c.files {
		if f.pending.Len() > 0 && c.err == nil {
			c.err = appendToFile(f.path, f.pending.Bytes())
		}
		f.pending = bytes.Buffer{}
	}
	c.buffered = 0
}

func appendToFile(path string, b []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(b)
	return cmp.Or(err, file.Close())
}

func (c *captures) close() error {
	c.flush()
	if c.err != nil {
		return fmt.Errorf("cannot write captures: %w", c.err)
	}
	return nil
}
