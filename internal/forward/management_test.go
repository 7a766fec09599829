package forward_test

import (
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

type params = control.Parameters

func commandName(path string, p params) ndn.Name {
	return ndn.MustName("/localhost/nfd/" + path).Append(ndn.Component{Type: ndn.TypeGeneric, Value: p.Encode()})
}

// submit returns the response to a command; its code is 0 if there was none.
func (p *peer) submit(name ndn.Name, signer ndn.Signer) (response control.Response) {
	p.rig.nonce++
	wire, err := (&ndn.Interest{Name: name, Nonce: p.rig.nonce}).Encode(signer)
	p.rig.must(err)
	p.sendWire(wire)
	for _, reply := range p.take() {
		p.rig.must(response.Decode(reply.data.Content))
	}
	return response
}

func (p *peer) command(path string, parameters params, wantCode uint64) params {
	p.rig.Helper()
	response := p.submit(commandName(path, parameters), ndn.DigestSigner{})
	if response.Code != wantCode {
		p.rig.Fatalf("%s from face %d: %d %s, want %d", path, p.ID, response.Code, response.Text, wantCode)
	}
	return control.Or(response.Body, params{})
}

func TestOnlyAManagerTouchesWhatIsNotItsOwn(t *testing.T) {
	r := newRig(t)
	manager, app, remote, victim := r.peer(privileged), r.peer(local), r.peer(), r.peer(local).serves("/victim", 0)
	name, other := ndn.MustName("/victim"), new(uint64(victim.ID))
	marking := params{}
	marking.SetFlag(control.FaceCongestionMarking, true)
	for _, attempt := range []struct {
		path string
		params
	}{
		{"rib/register", params{Name: name, FaceID: other, Cost: new(uint64(5))}},
		{"rib/unregister", params{Name: name, FaceID: other}},
		{"rib/register", params{Name: ndn.MustName("/localhost/nfd/status")}},
		{"fib/add-nexthop", params{Name: name}},
		{"fib/remove-nexthop", params{Name: name}},
		{"strategy-choice/set", params{Name: name, Strategy: ndn.MustName("/localhost/nfd/strategy/multicast")}},
		{"strategy-choice/unset", params{Name: name}},
		{"faces/update", params{FaceID: other}},
		{"faces/update", marking},
		{"faces/destroy", params{FaceID: other}},
		{"fwd/load", params{}},
	} {
		remote.command(attempt.path, attempt.params, 0)
		app.command(attempt.path, attempt.params, control.StatusForbidden)
		manager.command(attempt.path, attempt.params, control.StatusOK)
	}
	app.command("cs/config", params{Capacity: new(uint64(1))}, control.StatusForbidden)
	app.command("cs/erase", params{Name: name}, control.StatusForbidden)
}

func TestAnApplicationManagesItsOwnFace(t *testing.T) {
	r := newRig(t)
	app, down := r.peer(local), r.peer()
	var fields params
	fields.SetFlag(control.FaceLocalFields, true)
	app.command("faces/update", fields, control.StatusOK)
	if got := app.command("rib/register", params{Name: ndn.Name{}, FaceID: new(uint64(0))}, control.StatusOK); *got.FaceID != uint64(app.ID) {
		t.Fatalf("face 0 meant %d", *got.FaceID)
	}
	down.ask("/a", plain)
	if app.expect("I /a")[0].IncomingFaceID != uint64(down.ID) {
		t.Error("local fields are not on")
	}
	r.peer(local).dataset("status/general")
	app.expect() // its route for / does not bring it management's Interests
	app.command("rib/unregister", params{Name: ndn.Name{}}, control.StatusOK)
	down.ask("/b", plain)
	down.expect("N /b NoRoute")
}

func TestBothSignedFormsAreAcceptedAndNoOther(t *testing.T) {
	app, name := newRig(t).peer(local), commandName("rib/register", params{Name: ndn.MustName("/a")})
	generic := func(value []byte) ndn.Component { return ndn.Component{Type: ndn.TypeGeneric, Value: value} }
	older := name.Append(generic([]byte{1}), generic([]byte{2}), generic(ndn.TLV(ndn.TypeSignatureInfo, ndn.DigestSigner{}.SignatureInfo().Encode())),
		generic(ndn.TLV(ndn.TypeSignatureValue, make([]byte, 32))))
	if signed, unsigned := app.submit(older, nil), app.submit(name, nil); signed.Code != control.StatusOK || unsigned.Code != control.StatusForbidden {
		t.Fatalf("the older form got %d, and an unsigned command %d", signed.Code, unsigned.Code)
	}
}

func TestRefusals(t *testing.T) {
	manager, name := newRig(t).peer(privileged), ndn.MustName("/a")
	strategy := func(rest string) params {
		return params{Name: name, Strategy: ndn.MustName("/localhost/nfd/strategy/" + rest)}
	}
	manager.command("rib/register", params{}, control.StatusMalformed)
	manager.command("rib/register", params{Name: name, FaceID: new(1<<32 + manager.wireID())}, control.StatusFaceNotFound)
	manager.command("rib/register", params{Name: slices.Repeat(name, 33)}, control.StatusNameTooLong)
	manager.command("rib/announce", params{}, control.StatusMalformed)
	manager.command("rib/invent", params{}, control.StatusUnsupported)
	manager.command("faces/destroy", params{FaceID: new(uint64(face.ManagementID))}, control.StatusForbidden)
	manager.command("faces/update", params{MTU: new(uint64(1500))}, control.StatusConflict)
	manager.command("strategy-choice/set", strategy("psychic"), control.StatusNotFound)
	manager.command("strategy-choice/set", strategy("best-route/v=99"), control.StatusNotFound)
	manager.command("strategy-choice/set", strategy("best-route/colour~red"), control.StatusConflict)
	manager.command("strategy-choice/set", strategy("best-route/retx-suppression-max~soon"), control.StatusConflict)
	manager.command("strategy-choice/unset", params{Name: ndn.Name{}}, control.StatusMalformed)
	got := manager.command("strategy-choice/set", strategy("best-route/retx-suppression-max~9"), control.StatusOK)
	if want := strategy("best-route/v=5/retx-suppression-max~9").Strategy; !got.Strategy.Equal(want) {
		t.Errorf("the strategy is %s, want %s", got.Strategy, want)
	}
}

func (p *peer) wireID() uint64 { return uint64(p.ID) }

func TestRoutesExpireUnlessRenewedOrEndless(t *testing.T) {
	r := newRig(t)
	app := r.peer(local)
	register := func(uri string, lifetime time.Duration) {
		app.command("rib/register", params{Name: ndn.MustName(uri), Expiration: &lifetime}, control.StatusOK)
	}
	register("/brief", time.Second)
	register("/renewed", time.Second)
	register("/renewed", time.Hour)
	register("/endless", 1<<63-1)
	r.wait(time.Minute)
	entries, err := control.DecodeList[control.RIBEntry](app.dataset("rib/list"))
	r.must(err)
	if len(entries) != 2 || entries[0].Routes[0].Expiration != nil || *entries[1].Routes[0].Expiration != 59*time.Minute {
		t.Fatalf("the routes are %+v", entries)
	}
}

func TestFaceEventsWaitAndAreKept(t *testing.T) {
	r := newRig(t)
	app := r.peer(local)
	expect := func(kind control.FaceEventKind, of *peer) ndn.Name {
		t.Helper()
		var event control.FaceEvent
		replies := app.take()
		if len(replies) != 1 || event.Decode(replies[0].data.Content) != nil || event.Kind != kind || event.ID != of.wireID() {
			t.Fatalf("got %v with %+v, want %v", replies, event, kind)
		}
		sequence, _ := replies[0].data.Name.At(-1).Number(ndn.TypeSequenceNumber)
		return replies[0].data.Name.Prefix(-1).Append(ndn.Number(ndn.TypeSequenceNumber, sequence+1))
	}
	r.wait(time.Second) // until its own face's event is stale
	app.ask("/localhost/nfd/faces/events", ndn.Interest{CanBePrefix: true, MustBeFresh: true})
	app.expect()
	other := r.peer()
	next := expect(control.FaceCreated, other)
	r.control(func(c plane.Exclusive) { c.SetFault(other.Face, face.NoCarrier, true) })
	app.ask(next.String(), plain)
	app.ask(expect(control.FaceDown, other).String(), plain)
	other.close()
	expect(control.FaceDestroyed, other)
}
