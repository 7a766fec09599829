package faces

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/test/rig"
)

// BenchmarkOneLinkOnTwoWorkers lets one peer ask for cached Data, and gives the rate of two workers
// over that of one. Each worker is held to a quarter of a core, by a rival of three times its weight.
func BenchmarkOneLinkOnTwoWorkers(b *testing.B) {
	for _, kind := range []string{"udp", "ether"} {
		b.Run(kind, func(b *testing.B) {
			var ratios, singles []float64
			for b.Loop() {
				one := answersPerSecond(b, kind, 1)
				ratios, singles = append(ratios, answersPerSecond(b, kind, 2)/one), append(singles, one)
			}
			b.ReportMetric(slices.Sorted(slices.Values(ratios))[len(ratios)/2], "two/one")
			b.ReportMetric(slices.Sorted(slices.Values(singles))[len(singles)/2], "answers/s-of-one")
		})
	}
}

// holdBack keeps every processor busy for a period with a thread that outweighs the daemon's. One of
// those makes the load, each millisecond: on a thread of its own, that would take from a worker's quarter.
func holdBack(d *rig.Daemon, period time.Duration, load func()) {
	const thirdOfTheWeight = 5
	own, _ := unix.Getpriority(unix.PRIO_PROCESS, 0) // the kernel gives 20 minus the niceness
	threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", d.Cmd.Process.Pid))
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		_ = unix.Setpriority(unix.PRIO_PROCESS, id, 20-own+thirdOfTheWeight)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.NumCPU() + 2))
	var rivals sync.WaitGroup
	end := time.Now().Add(period)
	for processor := range runtime.NumCPU() {
		rivals.Go(func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread() // a daemon would end with the thread that started it
			var usual, only unix.CPUSet
			only.Set(processor)
			_ = unix.SchedGetaffinity(0, &usual)
			_ = unix.SchedSetaffinity(0, &only)
			defer func() { _ = unix.SchedSetaffinity(0, &usual) }()
			for now, due := time.Now(), time.Now(); now.Before(end); now = time.Now() {
				if processor == 0 && now.After(due) {
					load()
					due = now.Add(time.Millisecond)
				}
			}
		})
	}
	rivals.Wait()
}

// openPeer returns a socket at the far end, and the Ethernet header that its frames need.
func openPeer(b *testing.B, kind string, nearEnd, farEnd rig.Interface) (fd int, header []byte) {
	index := farEnd.Link().Attrs().Index
	err := farEnd.Host.Do(func() (err error) {
		if kind == "udp" {
			fd, err = poll.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
			return cmp.Or(err, unix.Connect(fd, poll.Sockaddr(netip.MustParseAddrPort(nearEnd.IPv4+":6363"))))
		}
		to, _ := net.ParseMAC(nearEnd.MAC)
		from, _ := net.ParseMAC(farEnd.MAC)
		header = slices.Concat(to, from, []byte{0x86, 0x24})
		fd, err = poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
		return cmp.Or(err, unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: binary.NativeEndian.Uint16(header[12:]), Ifindex: index}))
	})
	if err != nil {
		b.Fatal(err)
	}
	poll.GrowBuffers(fd, 16<<20)
	return fd, header
}

func answersPerSecond(b *testing.B, kind string, workers int) float64 {
	const objects, window, period = 1000, 2048, 2 * time.Second
	nearEnd, farEnd := rig.Connect(rig.NewHost(b), rig.NewHost(b), 0)
	d := rig.Start(b, rig.Options{Host: nearEnd.Host, Args: []string{"--workers", strconv.Itoa(workers)}})
	defer d.Kill()
	_, err := d.Dial().Serve(b.Context(), client.MustName("/cached"), func(r *client.Request) {
		_ = r.Reply(client.Data{Name: r.Name, Content: make([]byte, 1000+int(r.Name[len(r.Name)-1])%64)}) // sizes differ, so few datagrams merge
	})
	if err != nil {
		b.Fatal(err)
	}
	interests := make([][]byte, objects)
	for i := range interests {
		interest := client.Interest{Name: client.MustName("/cached").Append(client.Segment(uint64(1000 + i)))}
		if _, err := d.Client.Express(b.Context(), interest); err != nil {
			b.Fatal(err)
		}
		interests[i], _ = interest.Encode(nil)
	}

	fd, header := openPeer(b, kind, nearEnd, farEnd)
	defer unix.Close(fd)
	boxes := datagram.NewBoxes(1, 1, func(int, *face.Face, drop.Reason) {})
	to := &datagram.Destination{Shared: []*datagram.Shared{datagram.Share(fd)}}
	if kind == "udp" {
		to.MaxSegment.Store(math.MaxUint16)
	}
	boxes.Prepare(to)
	sent, answered := 0, 0
	holdBack(d, period, func() {
		for count := 1; count > 0; answered += count {
			count = boxes.In[0].Read(fd)
		}
		for ; sent < answered+window; sent++ {
			boxes.Out[0].Add(to, header, nil, interests[sent%objects])
		}
		boxes.Out[0].Flush()
	})
	if hits := d.Metrics().Sum("fwd_cs_hits_total"); answered == 0 || hits < float64(answered) {
		b.Fatalf("%d answers came, and %v were cache hits", answered, hits)
	}
	return float64(answered) / period.Seconds()
}
