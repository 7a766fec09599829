package test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// watched is a daemon whose resources, once a fault is over, must return to what they were.
type watched struct {
	*rig.Daemon
	t     *testing.T
	base  map[string]float64
	pings int
}

// watch starts a producer of its own on the daemon, and notes what the daemon holds.
func watch(t *testing.T, d *rig.Daemon) *watched {
	t.Helper()
	if _, err := d.Client.Serve(t.Context(), client.MustName("/alive"), func(r *client.Request) { _ = r.Reply(client.Data{Name: r.Name}) }); err != nil {
		t.Fatal(err)
	}
	w := &watched{Daemon: d, t: t}
	w.base = w.resources()
	return w
}

func (w *watched) resources() map[string]float64 {
	metrics := w.Metrics()
	held := map[string]float64{}
	for _, name := range []string{"go_goroutines", "process_open_fds"} {
		held[name] = metrics.Sum(name)
	}
	for _, table := range []string{"pit", "rib", "fib", "reassembly", "send_queues", "connections"} {
		held[table] = metrics.Sum("fwd_table_entries", `table="`+table+`"`)
	}
	return held
}

func (w *watched) expectBase() {
	w.t.Helper()
	var excess string
	defer func() {
		if excess != "" {
			w.t.Log(excess)
		}
	}()
	rig.Eventually(w.t, "the daemon holds no more than at the start", func() bool {
		excess = ""
		for name, value := range w.resources() {
			if value > w.base[name] {
				excess += fmt.Sprintf("%s is %v, and was %v; ", name, value, w.base[name])
			}
		}
		return excess == ""
	})
}

// expectServing checks that management answers, and that a consumer's Interest reaches the producer.
func (w *watched) expectServing(consumer *client.Client) {
	w.t.Helper()
	w.pings++
	_, err := w.Client.Status(w.t.Context())
	if err == nil {
		_, err = consumer.Express(w.t.Context(), client.Interest{Name: client.MustName(fmt.Sprint("/alive/", w.pings)), Lifetime: time.Minute})
	}
	if err != nil {
		w.t.Fatalf("the daemon has stopped serving: %v", err)
	}
}

func (w *watched) drops(reason string) float64 {
	return w.Metrics().Sum("fwd_drops_total", `reason="`+reason+`"`)
}

func (w *watched) entries(table string) float64 {
	return w.Metrics().Sum("fwd_table_entries", `table="`+table+`"`)
}

// whileStopped lets frames pile up in the daemon's sockets.
func (w *watched) whileStopped(send func()) {
	_ = w.Cmd.Process.Signal(unix.SIGSTOP)
	defer func() { _ = w.Cmd.Process.Signal(unix.SIGCONT) }()
	send()
}

// dial connects from inside the daemon's host.
func (w *watched) dial(network, address string) (conn net.Conn) {
	w.t.Helper()
	if err := w.Host.Do(func() (err error) { conn, err = net.Dial(network, address); return err }); err != nil {
		w.t.Fatal(err)
	}
	w.t.Cleanup(func() { conn.Close() })
	return conn
}

func startWatched(t *testing.T, config string) *watched {
	return watch(t, rig.Start(t, rig.Options{Host: rig.NewHost(t), Config: config}))
}

func longInterest(t *testing.T, name client.Name, nonce int) []byte {
	wire, err := (&client.Interest{Name: name, Nonce: uint32(nonce), HasNonce: true, Lifetime: time.Hour}).Encode(nil)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func TestAnUnansweredFloodStaysWithinBounds(t *testing.T) {
	t.Parallel()
	const count = 600_000
	w := startWatched(t, "")
	var sink net.PacketConn // a closed port would take the face down
	if err := w.Host.Do(func() (err error) { sink, err = net.ListenPacket("udp", "127.0.0.1:9"); return err }); err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	silent := w.Link("/void", "udp://127.0.0.1:9")
	flood, other := w.dial("tcp", w.Address), w.Dial()
	out, prefix := bufio.NewWriterSize(flood, 256<<10), client.MustName("/void/"+strings.Repeat("x", 1000))
	for i := range count {
		if _, err := out.Write(longInterest(t, prefix.Append(ndn.Number(ndn.TypeSegment, uint64(i))), i)); err != nil {
			t.Fatal(err)
		}
		if i%20_000 == 0 {
			w.expectServing(other)
		}
	}
	_ = out.Flush()
	rig.Eventually(t, "each Interest is pending or counted", func() bool { return w.resources()["pit"]+w.drops("pit_full") == count })
	w.expectServing(other)
	peak := peakBytes(t, w.Daemon)
	t.Logf("peak memory: %.0f MiB", peak/(1<<20))
	if peak > 512<<20 {
		t.Error("that is over 512 MiB")
	}
	w.Expect(`"reason": "pit_full"`)
	flood.Close()
	other.Close()
	w.Fwd("face", "destroy", silent)
	w.expectBase()
}

func TestAnApplicationThatNeverReads(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "")
	other, name := w.Dial(), client.MustName("/big")
	_, err := other.Serve(t.Context(), name, func(r *client.Request) { _ = r.Reply(client.Data{Name: r.Name, Content: make([]byte, 8000)}) })
	if err == nil {
		_, err = w.Client.Express(t.Context(), client.Interest{Name: name})
	}
	if err != nil {
		t.Fatal(err)
	}
	deaf := w.dial("unix", w.Socket)
	for i := range 20_000 { // 160 MB of answers
		if _, err := deaf.Write(longInterest(t, name, i)); err != nil {
			t.Fatal(err)
		}
	}
	rig.Eventually(t, "answers are dropped", func() bool { return w.drops("send_queue_full") > 15_000 })
	w.expectServing(other)
	if w.Metrics().Sum("fwd_table_bytes", `table="send_queues"`) > 17<<20 {
		t.Error("one face holds more than its 16 MiB")
	}
	deaf.Close()
	other.Close()
	w.expectBase()
}

func TestThousandsConnectAndVanish(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "")
	other := w.Dial()
	for i := range 3000 {
		conn := w.dial([]string{"unix", "tcp"}[i%2], []string{w.Socket, w.Address}[i%2])
		pending := longInterest(t, client.MustName(fmt.Sprint("/ndn/broadcast/", i)), i)
		_, _ = conn.Write(append(pending, pending[:i%len(pending)]...)) // and part of another
		conn.Close()
		if i%200 == 0 {
			w.expectServing(other)
		}
	}
	other.Close()
	w.expectBase()
}

func TestOneHostCannotTakeEveryFace(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "faces: {max_on_demand: 20, max_connections: 20}")
	for i := range 30 {
		_, _ = w.dial("udp", w.Address).Write(longInterest(t, client.MustName("/a"), i))
		w.dial("tcp", w.Address)
	}
	rig.Eventually(t, "the host has at most half of each", func() bool { return w.drops("face_limit") >= 40 })
	for _, network := range []string{"udp", "tcp"} {
		conn := w.dial(network, "[::1]:6363")
		_, _ = conn.Write(longInterest(t, client.MustName("/a"), 99))
		_ = conn.SetReadDeadline(time.Now().Add(time.Minute))
		if _, err := conn.Read(make([]byte, 100)); err != nil {
			t.Errorf("another host got no answer over %s: %v", network, err)
		}
	}
}

func TestNoDescriptorsLeft(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "")
	other := w.Dial()
	w.expectServing(other)
	var usual unix.Rlimit
	limit := func(to, old *unix.Rlimit) {
		if err := unix.Prlimit(w.Cmd.Process.Pid, unix.RLIMIT_NOFILE, to, old); err != nil {
			t.Fatal(err)
		}
	}
	limit(nil, &usual)
	limit(&unix.Rlimit{Cur: uint64(w.base["process_open_fds"]) + 10, Max: usual.Max}, nil)
	var conns []net.Conn
	for range 100 {
		conns = append(conns, w.dial("unix", w.Socket))
	}
	_ = conns[99].SetReadDeadline(time.Now().Add(time.Minute))
	if _, err := conns[99].Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("a connection with no descriptor for it should be closed, but: %v", err)
	}
	near, _ := rig.Connect(w.Host, rig.NewHost(t), 0)
	w.expectServing(other)

	limit(&usual, nil)
	for _, conn := range conns {
		conn.Close()
	}
	rig.Eventually(t, "the interface that came meanwhile has its channel", func() bool { return strings.Contains(w.Fwd("face", "channels"), near.Name) })
	if w.drops("face_limit") < 80 {
		t.Error("the refusals were not counted")
	}
	near.Unplug()
	other.Close()
	w.expectBase()
}
