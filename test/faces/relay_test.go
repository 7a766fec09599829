package faces

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// sender returns a function that sends one frame from the far end of a link to the near one's daemon.
func sender(t *testing.T, kind string, nearEnd, farEnd rig.Interface) func([]byte) {
	if kind != "ether" {
		conn := inside(t, farEnd.Host, net.Dial, "udp", net.JoinHostPort(map[string]string{"udp4": nearEnd.IPv4, "udp6": nearEnd.IPv6}[kind], "6363"))
		return func(frame []byte) { _, _ = conn.Write(frame) }
	}
	socket := inside(t, farEnd.Host, func(_, name string) (*os.File, error) {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		return os.NewFile(uintptr(fd), name), err
	}, "", "packets")
	to := &unix.SockaddrLinklayer{Protocol: 0x2486, Ifindex: farEnd.Link().Attrs().Index, Halen: 6}
	mac, _ := net.ParseMAC(nearEnd.MAC)
	copy(to.Addr[:], mac)
	return func(frame []byte) { _ = unix.Sendto(int(socket.Fd()), frame, 0, to) }
}

func TestOneLinkIsSpreadOverTheWorkersWholeAndInOrder(t *testing.T) {
	together(t, map[string]string{"udp4": "udp4", "udp6": "udp6", "ether": "ether"}, func(t *testing.T, kind string) {
		nearEnd, farEnd := newLink(t)
		d := rig.Start(t, rig.Options{Host: nearEnd.Host, Args: []string{"--workers", "2"}, Race: os.Getenv("FWD_RACE") != ""})
		send := sender(t, kind, nearEnd, farEnd)

		// The daemon passes on, over UDP, Data that comes in three fragments each.
		consumer := inside(t, nearEnd.Host, net.Dial, "udp", "127.0.0.1:6363").(*net.UDPConn)
		raw, _ := consumer.SyscallConn()
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20) })
		var waiting atomic.Uint64
		if _, err := d.Client.Serve(t.Context(), client.MustName("/group"), func(*client.Request) { waiting.Add(1) }); err != nil {
			t.Fatal(err)
		}
		const burst = 500
		next := uint64(0)
		name := func(n uint64) ndn.Name { return ndn.MustName(fmt.Sprint("/group/seq=", n)) }
		object := func(n uint64) []byte {
			return ndn.TLV(ndn.TypeData, slices.Concat(ndn.TLV(ndn.TypeName, name(n)), ndn.TLV(ndn.TypeContent, rig.Content(300+int(n%50))),
				ndn.TLV(ndn.TypeSignatureInfo, []byte{27, 1, 0}), ndn.TLV(ndn.TypeSignatureValue, make([]byte, 32))))
		}
		round := func() {
			for n := next; n < next+burst; n++ {
				wire, _ := (&client.Interest{Name: name(n), Nonce: uint32(n), HasNonce: true, Lifetime: time.Minute}).Encode(nil)
				_, _ = consumer.Write(wire)
				if n%50 == 49 { // in bursts too small to be spread themselves
					rig.Eventually(t, "the Interests are pending", func() bool { return waiting.Load() == n+1 })
				}
			}
			_ = d.Cmd.Process.Signal(syscall.SIGSTOP) // so that the frames pile up
			for n := next; n < next+burst; n++ {
				wire := object(n)
				for i, part := range [][]byte{wire[:100], wire[100:200], wire[200:]} {
					send((&ndn.Frame{HasSequence: true, Sequence: 3*n + uint64(i), FragIndex: uint64(i), FragCount: 3, Fragment: part}).Append(nil))
				}
			}
			_ = d.Cmd.Process.Signal(syscall.SIGCONT)
			_ = consumer.SetReadDeadline(time.Now().Add(30 * time.Second))
			for buffer, end := make([]byte, 2000), next+burst; next < end; next++ {
				var frame ndn.Frame
				if size, err := consumer.Read(buffer); err != nil || frame.Decode(buffer[:size]) != nil || !bytes.Equal(frame.Fragment, object(next)) {
					t.Fatalf("object %d is missing, damaged or out of turn: %v", next, err)
				}
			}
		}
		frames := func(worker int) float64 {
			return d.Metrics().Sum("fwd_worker_frames_total", fmt.Sprintf(`worker="%d"`, worker))
		}
		spreadRounds := 0
		rig.Eventually(t, "both workers have read the link in three rounds", func() bool {
			before := [2]float64{frames(0), frames(1)}
			round()
			// The Interests and the scrapes cannot account for this many.
			if min(frames(0)-before[0], frames(1)-before[1]) > burst+60 {
				spreadRounds++
			}
			return spreadRounds == 3
		})
	})
}
