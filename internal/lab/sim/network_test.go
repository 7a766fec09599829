package sim

import (
	"bytes"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

func TestAnExchangeTakesTheLinksTime(t *testing.T) {
	network, cfg := NewNetwork(1), config.DefaultEngine()
	a, errA := network.AddNode("a", &cfg)
	b, errB := network.AddNode("b", &cfg)
	if errA != nil || errB != nil {
		t.Fatal(errA, errB)
	}
	link := network.Connect(a, b, LinkOptions{Delay: 10 * time.Millisecond, MTU: 1500})
	prefix, content := ndn.MustName("/b"), bytes.Repeat([]byte("x"), 8000)
	a.Control(func(c plane.Exclusive) {
		errA = c.RIB().Load(c.HashKey().Hashed(prefix), mgmt.StaticRoute(link.Port(a).Face.ID, 1))
	})
	producer, consumer := b.OpenApp(), a.OpenApp()
	producer.OnInterest = func(i *ndn.Interest, _ *ndn.Headers) { errB = producer.Put(ndn.Data{Name: i.Name, Content: content}) }
	var got []byte
	consumer.OnData = func(d *ndn.Data, _ *ndn.Headers) { got = bytes.Clone(d.Content) }
	for _, err := range []error{errA, producer.Register(prefix), consumer.Express(ndn.Interest{Name: ndn.MustName("/b/1")})} {
		if err != nil {
			t.Fatal(err)
		}
	}

	network.RunUntil(time.Second, func() bool { return got != nil })
	if errB != nil || !bytes.Equal(got, content) || network.Now() != 20*time.Millisecond {
		t.Fatalf("got %d bytes after %v (%v), want 8000 after 20ms", len(got), network.Now(), errB)
	}
	if frames := link.Port(b).Frames; frames != 6 {
		t.Errorf("the Data took %d frames, want 6", frames)
	}
}
