package control

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

type message interface {
	Encode() []byte
	Decode([]byte) error
}

func unhex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

type example struct {
	value message
	outer uint64 // 0 for none
	body  string
}

func (e example) wire() []byte {
	if e.outer == 0 {
		return unhex(e.body)
	}
	return ndn.TLV(e.outer, unhex(e.body))
}

func (e example) blank() message {
	return reflect.New(reflect.TypeOf(e.value).Elem()).Interface().(message)
}

// examples give every field, in the order that ndn-cxx insists on.
func examples() []example {
	a, s := ndn.MustName("/a"), ndn.MustName("/s")
	counts, countsWire := PacketCounts{1, 2, 3, 4, 5, 6}, "900101 910102 970103 920104 930105 980106"
	return []example{
		{&Parameters{}, 104, ""},
		{&Parameters{Name: ndn.Name{}, FaceID: new(uint64(0))}, 104, "0700 690100"},
		{&Parameters{a, new(uint64(1)), "u", "l", new(OriginStatic), new(uint64(2)), new(uint64(3)), new(uint64(4)), new(uint64(5)),
			new(uint64(6)), s, new(7 * time.Millisecond), new(Permanent), new(8 * time.Nanosecond), new(uint64(9)), new(uint64(10))}, 104,
			"0703080161 690101 720175 81016c 6f01ff 6a0102 830103 840104 6c0105 700106 6b050703080173 6d0107 850102 870108 880109 89010a"},
		{&Response{Code: 404, Text: "no"}, 101, "66020194 67026e6f"},
		{&Response{200, "", &Parameters{Cost: new(uint64(1))}}, 101, "6601c8 6700 68036a0101"},
		{&GeneralStatus{"v", time.UnixMilli(1), time.UnixMilli(2), 3, 4, 5, 6, 7, counts, 8, 9}, 0,
			"800176 810101 820102 830103 840104 850105 860106 870107" + countsWire + "990108 9a0109"},
		{&FaceStatus{1, "u", "l", new(2 * time.Millisecond), Local, Permanent, MultiAccess, new(3 * time.Nanosecond), new(uint64(4)), new(uint64(5)), counts, 7, 8, 9}, 128,
			"690101 720175 81016c 6d0102 840101 850102 860101 870103 880104 890105" + countsWire + "940107 950108 6c0109"},
		{&FaceQueryFilter{new(uint64(1)), "s", "u", "l", new(Local), new(Permanent), new(AdHoc)}, 150, "690101 830173 720175 81016c 840101 850102 860102"},
		{&ChannelStatus{"l"}, 130, "81016c"},
		{&FaceEvent{FaceDown, 1, "u", "l", Local, Permanent, AdHoc, 5}, 192, "c10104 690101 720175 81016c 840101 850102 860102 6c0105"},
		{&FIBEntry{a, []NextHop{{1, 2}, {3, 4}}}, 128, "0703080161 8106 690101 6a0102 8106 690103 6a0104"},
		{&RIBEntry{a, []Route{{1, OriginClient, 2, 3, new(4 * time.Millisecond)}}}, 128, "0703080161 810f 690101 6f0141 6a0102 6c0103 6d0104"},
		{&StrategyChoice{a, s}, 128, "0703080161 6b050703080173"},
		{&CSInfo{1, 2, 3, 4, 5}, 128, "830101 6c0102 870103 810104 820105"},
	}
}

func TestWireFormat(t *testing.T) {
	for _, e := range examples() {
		if got := e.value.Encode(); !bytes.Equal(got, e.wire()) {
			t.Errorf("%T encodes as %x, want %x", e.value, got, e.wire())
		}
		wire, got := e.wire(), e.blank()
		err := got.Decode(wire)
		clear(wire)
		if err != nil || !reflect.DeepEqual(got, e.value) {
			t.Errorf("%T decodes as %+v, %v", e.value, got, err)
		}
	}
}

func TestNeverDoesNotOverflow(t *testing.T) {
	var p Parameters
	if err := p.Decode(unhex("680a 6d08 7fffffffffffffff")); err != nil || *p.Expiration != ndn.MaxPeriod {
		t.Errorf("got %v, %v", p.Expiration, err)
	}
}

func TestMalformedMessages(t *testing.T) {
	for _, c := range []struct {
		into message
		wire string
		want error
	}{
		{&Parameters{}, "6500", ndn.ErrWrongType},
		{&Parameters{}, "6802 6905", ndn.ErrTruncated},
		{&Parameters{}, "6802 6900", ndn.ErrBadField},
		{&Parameters{}, "6804 07020100", ndn.ErrBadField},
		{&Parameters{}, "6802 6b00", ndn.ErrBadField},
		{&Response{}, "6503 6601c8", ndn.ErrMissing},
	} {
		if err := c.into.Decode(unhex(c.wire)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.wire, err, c.want)
		}
	}
}

func TestLists(t *testing.T) {
	want := []ChannelStatus{{"a"}, {"b"}}
	content := EncodeList(want)
	if got, err := DecodeList[ChannelStatus](content); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := DecodeList[ChannelStatus](content[:len(content)-1]); err == nil {
		t.Error("a cut list is accepted")
	}
}

func TestFlagsChangeOnlyUnderTheMask(t *testing.T) {
	var p Parameters
	p.SetFlag(FaceLocalFields, true)
	p.SetFlag(FaceReliability, false)
	if got := p.ApplyFlags(FaceReliability | FaceCongestionMarking); got != FaceLocalFields|FaceCongestionMarking {
		t.Errorf("got %b", got)
	}
}

func TestFilter(t *testing.T) {
	face := FaceStatus{ID: 1, URI: "fd://3", LocalURI: "unix:///s", Scope: Local}
	for filter, want := range map[FaceQueryFilter]bool{
		{}: true, {Scheme: "unix", Scope: new(Local)}: true, {Scheme: "fd"}: true,
		{Scheme: "f"}: false, {ID: new(uint64(0))}: false, {URI: "fd://3", Persistency: new(OnDemand)}: false,
	} {
		if filter.Matches(&face) != want {
			t.Errorf("%+v: want %v", filter, want)
		}
	}
}

func TestOriginsInJSON(t *testing.T) {
	var origins []Origin
	if err := json.Unmarshal([]byte(`["NLSR","7","255"]`), &origins); err != nil {
		t.Fatal(err)
	}
	if text, _ := json.Marshal(origins); string(text) != `["nlsr","7","static"]` {
		t.Errorf("got %s", text)
	}
	if err := new(Origin).UnmarshalText([]byte("statik")); err == nil || !strings.Contains(err.Error(), "static") {
		t.Errorf("got %v", err)
	}
}

func FuzzMessages(f *testing.F) {
	all := examples()
	for _, e := range all {
		f.Add(e.wire())
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		for _, e := range all {
			first, second := e.blank(), e.blank()
			if first.Decode(wire) != nil {
				continue
			}
			if err := second.Decode(first.Encode()); err != nil || !bytes.Equal(first.Encode(), second.Encode()) {
				t.Fatalf("%+v becomes %+v, %v", first, second, err)
			}
		}
	})
}
