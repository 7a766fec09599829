package mgmt_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// storeOf returns a manager on a node whose store holds /kept/0 and so on.
func storeOf(t testing.TB, packets int) *sim.App {
	cfg := config.DefaultEngine()
	node, err := sim.NewNetwork(1).AddNode("a", &cfg)
	if err != nil {
		t.Fatal(err)
	}
	node.Control(func(c plane.Exclusive) {
		for i := range packets {
			data := ndn.Data{Name: ndn.MustName(fmt.Sprint("/kept/", i))}
			_, _ = data.Encode(nil)
			c.CS().Insert(&data, c.HashKey().Hashed(data.Name), c.Now())
		}
	})
	manager := node.OpenApp()
	manager.Face.Privileged = true
	return manager
}

func pageCommand(request []byte) []byte {
	interest := ndn.Interest{Name: ndn.MustName("/localhost/nfd/" + control.ListCSCommand), Parameters: request, HasNonce: true}
	wire, _ := interest.Encode(ndn.DigestSigner{})
	return wire
}

func TestAPageLooksAtABoundedPartOfTheTable(t *testing.T) {
	manager := storeOf(t, 10_000)
	request, pages := control.PageRequest{Prefix: ndn.MustName("/kept/9999")}, 0
	var found []control.CachedData
	manager.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		var page control.Page[control.CachedData]
		if json.Unmarshal(data.Content, &page) == nil {
			found, request.Cursor = append(found, page.Entries...), page.Next
		}
	}
	for ; pages == 0 || request.Cursor != 0; pages++ {
		encoded, _ := json.Marshal(request)
		manager.Send(pageCommand(encoded), ndn.Headers{})
		manager.Node.Network.Run(time.Millisecond)
	}
	if pages != 5 || len(found) != 1 {
		t.Errorf("%d pages held %v", pages, found)
	}
}

func TestAnotherUserCannotCatchAManagersPage(t *testing.T) {
	manager := storeOf(t, 1)
	other := manager.Node.OpenApp()
	saw := map[*sim.App]bool{}
	for _, app := range []*sim.App{manager, other} {
		app.OnData = func(data *ndn.Data, _ *ndn.Headers) {
			saw[app] = saw[app] || bytes.Contains(data.Content, []byte("/kept/0"))
		}
	}
	waiting := ndn.Interest{Name: ndn.MustName("/localhost/nfd/fwd"), CanBePrefix: true, Nonce: 1}
	wire, _ := waiting.Encode(nil)
	manager.Node.Control(func(c plane.Exclusive) { // both are pending when the first is answered
		c.Receive(manager.Face, face.Endpoint{}, pageCommand([]byte("{}")))
		c.Receive(other.Face, face.Endpoint{}, wire)
	})
	manager.Node.Network.Run(time.Second)
	if !saw[manager] || saw[other] {
		t.Errorf("the manager saw the page: %t; the other user: %t", saw[manager], saw[other])
	}
}

func FuzzPageRequest(f *testing.F) {
	for _, seed := range []string{`{}`, `{"prefix": "/kept", "cursor": 4294967295}`, `{"cursor": 18446744073709551615}`, `[`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		manager, answers := storeOf(t, 3), 0
		manager.OnData = func(*ndn.Data, *ndn.Headers) { answers++ }
		manager.Send(pageCommand(request[:min(len(request), 4000)]), ndn.Headers{})
		manager.Node.Network.Run(time.Second)
		if answers == 0 {
			t.Error("there was no answer")
		}
	})
}
