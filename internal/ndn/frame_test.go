package ndn

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

const (
	ack       = " fd0344 08 0000000000000007 "
	fullFrame = "5108 0000000000000005 520101 530102 6202aabb fd0320 05 fd03210196 fd032c0103 fd03300104 fd0334 05 fd03350101 fd03400101" +
		ack + "fd0348 08 0000000000000009 fd034c00 fd0350020600 fd038401ee 5002abcd"
)

func TestFrameFields(t *testing.T) {
	want := Frame{
		Headers: Headers{
			PitToken: unhex("aabb"), Announcement: unhex("0600"), Extensions: unhex("fd038401ee"), IncomingFaceID: 3, NextHopFaceID: 4,
			CongestionMark: 1, Nack: true, NackReason: NackNoRoute, NoCache: true, NonDiscovery: true,
		},
		Fragment: unhex("abcd"), Acks: unhex(ack), Sequence: 5, TxSequence: 9, FragIndex: 1, FragCount: 2, HasSequence: true, HasTxSequence: true,
	}
	wire := TLV(TypeLpPacket, unhex(fullFrame))
	var got Frame
	if err := got.Decode(wire); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("decoded %+v, %v", got, err)
	}
	if encoded := want.Append(nil); !bytes.Equal(encoded, wire) {
		t.Errorf("encoded %x", encoded)
	}
}

func TestBarePacketsAndPadding(t *testing.T) {
	packet := TLV(TypeInterest, unhex(nameA))
	for _, wire := range [][]byte{packet, TLV(TypeLpPacket, TLV(TypeFragment, packet))} {
		var f Frame
		if err := f.Decode(append(wire, 0, 0, 0)); err != nil || !bytes.Equal(f.Append(nil), packet) {
			t.Errorf("%x becomes %x, %v", wire, f.Append(nil), err)
		}
	}
}

func TestFrameRules(t *testing.T) {
	for why, c := range map[string]struct {
		body string
		want error
	}{
		"idle":                       {"", nil},
		"ignorable header":           {"fd03bc00 500100", nil},
		"several Acks":               {ack + ack, nil},
		"unknown header":             {"fd03bd00", ErrCritical},
		"unknown low header":         {"5400", ErrCritical},
		"header after the fragment":  {"500100 620100", ErrCritical},
		"header among Acks":          {ack + "620100" + ack, ErrCritical},
		"header among extensions":    {"fd038400 fd03300104 fd038800", ErrCritical},
		"short Ack":                  {"fd0344 0100", ErrBadField},
		"empty token":                {"6200", ErrBadField},
		"long token":                 {"6221" + strings.Repeat("00", 33), ErrBadField},
		"no fragments":               {"530100", ErrBadField},
		"index beyond the count":     {"510100 520102 530102", ErrBadField},
		"fragments without sequence": {"530102", ErrBadField},
		"unknown cache policy":       {"fd0334 05 fd03350102", ErrBadField},
		"cut short":                  {"5005 00", ErrTruncated},
	} {
		if err := new(Frame).Decode(TLV(TypeLpPacket, unhex(c.body))); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", why, err, c.want)
		}
	}
}

func TestNackSeverity(t *testing.T) {
	rising := []NackReason{NackCongestion, NackDuplicate, NackNoRoute, NackUnspecified}
	for i, a := range rising {
		for j, b := range rising {
			if a.LessSevere(b) != (i < j) {
				t.Errorf("%v and %v are misordered", a, b)
			}
		}
	}
}

func TestFramesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Frame{Fragment: anyBytes(1, 400).Draw(t, "fragment"), Headers: Headers{
			PitToken: anyBytes(1, 32).Draw(t, "token"), NextHopFaceID: rapid.Uint64().Draw(t, "next hop"),
			CongestionMark: rapid.Uint64().Draw(t, "mark"), Nack: rapid.Bool().Draw(t, "nack"), NoCache: rapid.Bool().Draw(t, "no cache"),
		}}
		earlier := anyBytes(0, 3).Draw(t, "earlier")
		var got Frame
		if err := got.Decode(want.Append(earlier)[len(earlier):]); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func TestSplitStream(t *testing.T) {
	frame := TLV(TypeData, make([]byte, 300))
	stream := append(bytes.Clone(frame), frame...)
	for have := range stream {
		want := 0
		if have >= len(frame) {
			want = len(frame)
		}
		if size, err := SplitStream(stream[:have]); size != want || err != nil {
			t.Fatalf("with %d bytes: %d, %v", have, size, err)
		}
	}
	for _, header := range []string{"06fdffff", "06ff ffffffffffffffff"} {
		if _, err := SplitStream(unhex(header)); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s: got %v", header, err)
		}
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(TLV(TypeLpPacket, unhex(fullFrame)))
	f.Add(TLV(TypeLpPacket, unhex(ack+"620100"+ack)))
	f.Add(TLV(TypeInterest, unhex(nameA)))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if size, _ := SplitStream(wire); size > len(wire) {
			t.Fatalf("a frame of %d bytes in %d", size, len(wire))
		}
		var frame, again Frame
		if frame.Decode(wire) != nil {
			return
		}
		// A frame without headers goes bare, and its fragment need not be a packet.
		frame.HasTxSequence = true
		encoded := frame.Append(nil)
		if err := again.Decode(encoded); err != nil || !bytes.Equal(again.Append(nil), encoded) {
			t.Fatalf("%x becomes %x, then %x, %v", wire, encoded, again.Append(nil), err)
		}
	})
}

func TestAFramesLengthIsRightAtEveryWidth(t *testing.T) {
	for size := range 300 {
		want := Frame{Headers: Headers{PitToken: []byte("token")}, Fragment: bytes.Repeat([]byte{7}, size)}
		wire := want.Append([]byte("before"))[len("before"):]
		var got Frame
		if whole, _ := SplitStream(wire); whole != len(wire) || got.Decode(wire) != nil || !bytes.Equal(got.Fragment, want.Fragment) || string(got.PitToken) != "token" {
			t.Fatalf("a fragment of %d bytes gave %x", size, wire)
		}
	}
}
