package test

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// The baselines.
const spanningTree, coreTree = "spanning-tree", "core-tree"

var (
	unicastStrategies = []string{"best-route", "multicast", "random", "access", "asf", "self-learning", "diversion", spanningTree}
	groupStrategies   = []string{"gram", "icm-sim", "icm-rim"}
)

// soakContent is the only right content for a name: up to 8,000 bytes that follow from it.
func soakContent(name client.Name) []byte {
	seed := sha256.Sum256(name)
	content := make([]byte, binary.BigEndian.Uint16(seed[:])%8000)
	_, _ = rand.NewChaCha8(seed).Read(content)
	return content
}

// soak is a ring of four routers. Applications run on 0 and 2, which are never killed.
type soak struct {
	*testing.T
	daemons   [4]*rig.Daemon
	links     [4][2]rig.Interface // link i joins i and i+1
	delivered map[string]*atomic.Int64
	traffic   sync.WaitGroup
}

func (s *soak) start(i int, host *rig.Host) {
	args := []string{"--router", fmt.Sprint("/router/", i), "--trust-any"}
	for name := range s.delivered {
		prefix := "/soak/" + name
		if name == spanningTree { // a network has one
			prefix = "/"
		}
		args = append(args, "--strategy", prefix+"="+name)
	}
	// Link 0 is UDP and the others are Ethernet. The store is small, so that it fills early.
	config := "tables: {cs: {packets: 2000}}\n"
	if i <= 1 {
		end := s.links[0][i]
		config += "faces: {ethernet: {exclude: " + end.Name + "}}\nneighbors: udp://" + s.links[0][1-i].IPv4 + "\n"
	}
	s.daemons[i] = rig.Start(s.T, rig.Options{Host: host, Args: args, Config: config, Race: os.Getenv("FWD_RACE") != ""})
}

func (s *soak) check(strategy string, name client.Name, content []byte) {
	if !bytes.Equal(content, soakContent(name)) {
		s.Errorf("%s came with %d bytes that are not its own", name, len(content))
	}
	s.delivered[strategy].Add(1)
}

// every calls step at an interval until the traffic is to stop.
func (s *soak) every(ctx context.Context, interval time.Duration, step func(n uint64)) {
	s.traffic.Go(func() {
		for n := uint64(0); ctx.Err() == nil; n++ {
			step(n)
			time.Sleep(interval)
		}
	})
}

func (s *soak) runUnicast(ctx context.Context, strategy string) {
	prefix, consumer := client.MustName("/soak/"+strategy), s.daemons[0].Dial()
	_, err := s.daemons[2].Dial().Serve(ctx, prefix, func(r *client.Request) {
		_ = r.Reply(client.Data{Name: r.Name, Content: soakContent(r.Name), Freshness: time.Second})
	})
	if err != nil {
		s.Fatal(err)
	}
	s.every(ctx, 20*time.Millisecond, func(n uint64) {
		for _, segment := range []uint64{n, rand.Uint64N(n + 1)} { // a new object, and one that may be cached
			name := prefix.Append(client.Segment(segment))
			interest := client.Interest{Name: name, MustBeFresh: n%5 == 0, CanBePrefix: n%7 == 0, Lifetime: time.Second}
			_, _ = consumer.ExpressFunc(interest, client.Headers{}, func(reply *client.Reply, err error) {
				if err == nil {
					s.check(strategy, name, reply.Content)
				}
			})
		}
	})
}

// runGroup publishes objects that begin with the name that their content follows from.
func (s *soak) runGroup(ctx context.Context, strategy string) {
	group := client.MustName("/soak/" + strategy + "/stream")
	publisher, err := s.daemons[2].Dial().NewPublisher(ctx, group, client.PublisherOptions{})
	if err != nil {
		s.Fatal(err)
	}
	subscription, err := s.daemons[0].Dial().Subscribe(ctx, group, client.SubscribeOptions{})
	if err != nil {
		s.Fatal(err)
	}
	s.every(ctx, 20*time.Millisecond, func(n uint64) {
		name := binary.BigEndian.AppendUint64(nil, n)
		_, _ = publisher.Publish(ctx, append(name, soakContent(name)...))
	})
	var last []byte
	s.every(ctx, 0, func(uint64) {
		object, err := subscription.Next(ctx)
		if err != nil && ctx.Err() == nil {
			s.Errorf("%s: %v", group, err)
			<-ctx.Done()
		} else if err == nil {
			name := object.Content[:8]
			s.check(strategy, name, object.Content[8:])
			if bytes.Compare(name, last) <= 0 {
				s.Errorf("%s: object %x came after %x", group, name, last)
			}
			last = bytes.Clone(name)
		}
	})
}

// runCoreTree pushes objects from the core. Each of the receiver's Interests renews its join.
func (s *soak) runCoreTree(ctx context.Context) {
	group, source, receiver := client.MustName("/soak/"+coreTree), s.daemons[2].Dial(), s.daemons[0].Dial()
	if _, err := source.Serve(ctx, group, func(*client.Request) {}); err != nil {
		s.Fatal(err)
	}
	s.every(ctx, 20*time.Millisecond, func(n uint64) {
		name := group.Append(client.Segment(n))
		_ = source.Put(client.Data{Name: name, Content: soakContent(name)}, client.Headers{})
	})
	s.every(ctx, time.Millisecond, func(uint64) {
		reply, err := receiver.Express(ctx, client.Interest{Name: group, CanBePrefix: true, Lifetime: time.Second})
		if err == nil {
			s.check(coreTree, reply.Name, reply.Content)
		}
	})
}

// fault breaks something for a few seconds at most, and mends it.
func (s *soak) fault(random *rand.Rand, kind int) {
	i, outage := random.IntN(4), func() { time.Sleep(time.Duration(random.IntN(1500)) * time.Millisecond) }
	link := s.links[i]
	switch kind % 7 {
	case 0:
		link[0].SetUp(false)
		outage()
		link[0].SetUp(true)
	case 1:
		link[0].Unplug()
		outage()
		rig.Plug(link[0], link[1])
	case 2:
		mtu := 1280 + random.IntN(7000)
		link[0].SetMTU(mtu)
		outage()
		link[1].SetMTU(mtu)
	case 3:
		_ = s.daemons[i].Cmd.Process.Signal(syscall.SIGSTOP)
		outage()
		_ = s.daemons[i].Cmd.Process.Signal(syscall.SIGCONT)
	case 4: // an end of the UDP link gets another address for a while, as from DHCP
		end := s.links[0][i%2]
		end.Host.Run("ip -4 address flush dev %s", end.Name)
		end.Host.Run("ip address add 10.0.0.%d/24 dev %s", 10+random.IntN(200), end.Name)
		outage()
		end.Host.Run("ip -4 address flush dev %s", end.Name)
		end.Host.Run("ip address add %s/24 dev %s", end.IPv4, end.Name)
	case 5:
		end := link[random.IntN(2)]
		end.Host.Run("tc qdisc add dev %s root tbf rate %dkbit burst 10k limit 100k", end.Name, 96<<random.IntN(7))
		outage()
		outage()
		end.Host.Run("tc qdisc delete dev %s root", end.Name)
	default:
		i |= 1
		s.daemons[i].Kill()
		outage()
		s.start(i, s.daemons[i].Host)
	}
}

// expectDelivery waits until every strategy has delivered something more.
func (s *soak) expectDelivery() {
	for strategy, count := range s.delivered {
		before := count.Load()
		rig.Eventually(s.T, strategy+" delivers", func() bool { return count.Load() > before })
	}
}

// TestSoak runs traffic on every strategy through random faults, for as long as
// FWD_SOAK says. With FWD_RACE set, the daemons run under the race detector.
func TestSoak(t *testing.T) {
	t.Parallel()
	length, err := time.ParseDuration(cmp.Or(os.Getenv("FWD_SOAK"), "10s"))
	if err != nil {
		t.Fatal("FWD_SOAK: ", err)
	}
	s := &soak{T: t, delivered: map[string]*atomic.Int64{}}
	for _, strategy := range slices.Concat(unicastStrategies, groupStrategies, []string{coreTree}) {
		s.delivered[strategy] = new(atomic.Int64)
	}
	hosts := []*rig.Host{rig.NewHost(t), rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)}
	for i := range hosts {
		s.links[i][0], s.links[i][1] = rig.Connect(hosts[i], hosts[(i+1)%4], i)
	}
	for i, host := range hosts {
		s.start(i, host)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer s.traffic.Wait()
	defer stop()
	for _, strategy := range unicastStrategies {
		s.runUnicast(ctx, strategy)
	}
	for _, strategy := range groupStrategies {
		s.runGroup(ctx, strategy)
	}
	s.runCoreTree(ctx)
	s.expectDelivery()

	random, start, faults := rand.New(rand.NewPCG(1, 1)), time.Now(), 0
	var resident [4]float64 // the most that either end held, in each quarter of the run
	for quarter := range resident {
		for ; time.Since(start) < length*time.Duration(quarter+1)/4 || quarter == 3 && faults < 7; faults++ {
			s.fault(random, faults)
			time.Sleep(time.Second)
			for _, d := range []*rig.Daemon{s.daemons[0], s.daemons[2]} {
				resident[quarter] = max(resident[quarter], d.Metrics().Sum("process_resident_memory_bytes")/(1<<20))
			}
		}
		s.expectDelivery()
	}
	for strategy, count := range s.delivered {
		t.Logf("%s delivered %d objects", strategy, count.Load())
	}
	t.Logf("%d faults; resident MiB by quarter: %.1f", faults, resident)
	// In a short run the tables are still filling.
	if length >= 8*time.Minute && resident[3] > 1.1*resident[1] {
		t.Error("memory grew after the first half")
	}
}
