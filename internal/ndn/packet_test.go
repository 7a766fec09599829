package ndn

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const (
	nameA        = "0703 080161 "
	fullInterest = nameA + "2100 1200 1e05 0703080168 0a04 01020304 0c02 03e8 2201 40"
	signature    = " 1603 1b0100 1700"
	fullData     = nameA + "140c 180102 19020100 1a03320109 1502 6869" + signature
)

func TestInterestFields(t *testing.T) {
	var i Interest
	wire := TLV(TypeInterest, unhex(fullInterest))
	if err := i.Decode(wire); err != nil {
		t.Fatal(err)
	}
	hints := slices.Collect(i.Hints())
	if i.Name.String() != "/a" || !i.CanBePrefix || !i.MustBeFresh || i.Nonce != 0x01020304 || i.Lifetime != time.Second ||
		i.HopLimit != 64 || len(hints) != 1 || hints[0].String() != "/h" {
		t.Errorf("decoded %+v", i)
	}
	if again, err := i.Encode(nil); err != nil || !bytes.Equal(again, wire) {
		t.Errorf("encoded %x, %v", again, err)
	}
	if err := i.Decode(TLV(TypeInterest, unhex(nameA))); err != nil || i.Lifetime != DefaultLifetime || i.HasNonce || i.HasHopLimit || i.CanBePrefix {
		t.Errorf("a bare Interest is %+v, %v", i, err)
	}
}

func TestInterestRules(t *testing.T) {
	zeroDigest := "0725 080161 0220 0000000000000000000000000000000000000000000000000000000000000000 "
	for why, c := range map[string]struct {
		body string
		want error
	}{
		"unknown non-critical":       {nameA + "fc0100 0a0401020304 8000", nil},
		"second HopLimit is skipped": {nameA + "220101 220102", nil},
		"old hint encoding":          {nameA + "1e0a 1f08 1e0100 0703080168", nil},
		"huge lifetime":              {nameA + "0c08 ffffffffffffffff", nil},
		"no name":                    {"0a0401020304", ErrMissing},
		"empty name":                 {"0700", ErrBadName},
		"bad component":              {"0702 0100", ErrBadName},
		"unknown critical":           {nameA + "fb00", ErrCritical},
		"selectors":                  {nameA + "0900", ErrCritical},
		"out of order":               {nameA + "1200 2100", ErrCritical},
		"two nonces":                 {nameA + "0a0401020304 0a0401020304", ErrCritical},
		"short nonce":                {nameA + "0a03010203", ErrBadField},
		"long HopLimit":              {nameA + "22020001", ErrBadField},
		"CanBePrefix with a value":   {nameA + "210100", ErrBadField},
		"three-byte lifetime":        {nameA + "0c03000001", ErrBadField},
		"bad name in hint":           {nameA + "1e04 07020100", ErrBadField},
		"cut short":                  {nameA + "0a04 01", ErrTruncated},
		"parameters without digest":  {nameA + "2400", ErrBadDigest},
		"digest without parameters":  {zeroDigest, ErrBadDigest},
		"wrong digest":               {zeroDigest + "2400", ErrBadDigest},
		"signature, no parameters":   {nameA + "2c031b0100", ErrBadField},
	} {
		if err := new(Interest).Decode(TLV(TypeInterest, unhex(c.body))); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", why, err, c.want)
		}
	}
}

func TestSignedInterest(t *testing.T) {
	i := Interest{Name: MustName("/a"), Parameters: []byte("p")}
	if _, err := i.Encode(StampedSigner{DigestSigner{}, []byte{7}, 9}); err != nil {
		t.Fatal(err)
	}
	covered := unhex("080161 240170 2c09 1b0100 260107 280109")
	digest := sha256.Sum256(covered)
	parameters := sha256.Sum256(AppendTLV(slices.Clone(covered[3:]), TypeInterestSignatureValue, digest[:]))
	if !bytes.Equal(i.SignedBytes(), covered) || !bytes.Equal(i.SignatureValue, digest[:]) ||
		!i.Name.At(-1).Equal(Component{TypeParametersDigest, parameters[:]}) {
		t.Errorf("%x covers %x", i.Wire, i.SignedBytes())
	}
}

func TestDataFields(t *testing.T) {
	var d Data
	body := unhex(fullData)
	if err := d.Decode(TLV(TypeData, body)); err != nil {
		t.Fatal(err)
	}
	if d.Name.String() != "/a" || d.ContentType != ContentKey || d.Freshness != 256*time.Millisecond ||
		d.FinalBlockID.String() != "/seg=9" || string(d.Content) != "hi" || !bytes.Equal(d.SignedBytes, body[:len(body)-2]) {
		t.Errorf("decoded %+v", d)
	}
}

func TestDataRules(t *testing.T) {
	for why, c := range map[string]struct {
		body string
		want error
	}{
		"empty name, no content": {"0700" + signature, nil},
		"unknown non-critical":   {nameA + "8000" + signature + "8000", nil},
		"application's MetaInfo": {nameA + "1402 8100" + signature, nil},
		"no signature value":     {nameA + "1603 1b0100", ErrMissing},
		"no signature info":      {nameA + "1700", ErrMissing},
		"no signature type":      {nameA + "1600 1700", ErrMissing},
		"unknown critical":       {nameA + "8100" + signature, ErrCritical},
		"content after the end":  {nameA + signature + "1500", ErrCritical},
		"two contents":           {nameA + "1500 1500" + signature, ErrCritical},
		"empty FinalBlockId":     {nameA + "1402 1a00" + signature, ErrBadField},
		"empty freshness":        {nameA + "1402 1900" + signature, ErrBadField},
		"MetaInfo cut short":     {nameA + "1401 19" + signature, ErrBadField},
	} {
		if err := new(Data).Decode(TLV(TypeData, unhex(c.body))); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", why, err, c.want)
		}
	}
}

func TestLargestPacket(t *testing.T) {
	const overhead = 52
	wire, err := (&Data{Name: MustName("/a"), Content: make([]byte, MaxPacketSize-overhead)}).Encode(nil)
	if err != nil || len(wire) != MaxPacketSize {
		t.Errorf("got %d bytes, %v", len(wire), err)
	}
	for _, size := range []int{MaxPacketSize - overhead + 1, 70000} {
		if _, err := (&Data{Name: MustName("/a"), Content: make([]byte, size)}).Encode(nil); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%d bytes of content: got %v", size, err)
		}
	}
}

func TestMatching(t *testing.T) {
	data, other := Data{Name: MustName("/a/b")}, Data{Name: MustName("/a/b"), Content: []byte("other")}
	_, _ = data.Encode(nil)
	_, _ = other.Encode(nil)
	for _, c := range []struct {
		name              Name
		canBePrefix, want bool
	}{
		{MustName("/a/b"), false, true}, {MustName("/a"), false, false}, {MustName("/a"), true, true}, {MustName("/a/b/c"), true, false},
		{data.FullName(), false, true}, {data.FullName(), true, true}, {other.FullName(), true, false},
	} {
		if i := (Interest{Name: c.name, CanBePrefix: c.canBePrefix}); i.Matches(&data) != c.want {
			t.Errorf("%v with CanBePrefix %v: want %v", c.name, c.canBePrefix, c.want)
		}
	}
}

func TestInterestsRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Interest{
			Name: anyName(1).Draw(t, "name"), CanBePrefix: rapid.Bool().Draw(t, "prefix"), MustBeFresh: rapid.Bool().Draw(t, "fresh"),
			Nonce: rapid.Uint32().Draw(t, "nonce"), HasHopLimit: rapid.Bool().Draw(t, "limited"),
			Lifetime: Milliseconds(rapid.Uint64Min(1).Draw(t, "lifetime")),
		}
		if rapid.Bool().Draw(t, "hinted") {
			want.ForwardingHint = TLV(TypeName, anyName(1).Draw(t, "hint"))
		}
		if rapid.Bool().Draw(t, "has parameters") {
			want.Parameters = anyBytes(1, 300).Draw(t, "parameters")
		}
		got := want
		if _, err := got.Encode(nil); err != nil {
			t.Fatal(err)
		}
		got.Name = withoutParametersDigest(got.Name)
		if !sameRequest(got, want) || got.Nonce != want.Nonce ||
			got.HasHopLimit != want.HasHopLimit || !bytes.Equal(got.ForwardingHint, want.ForwardingHint) {
			t.Fatalf("got %+v", got)
		}
		checkRewrites(t, got.Wire)
	})
}

// sameRequest compares what a forwarder must never change.
func sameRequest(a, b Interest) bool {
	return a.Name.Equal(b.Name) && a.CanBePrefix == b.CanBePrefix && a.MustBeFresh == b.MustBeFresh &&
		a.Lifetime == b.Lifetime && bytes.Equal(a.Parameters, b.Parameters) && bytes.Equal(a.SignatureValue, b.SignatureValue)
}

// checkRewrites changes a valid Interest in every way that a forwarder may.
func checkRewrites(t rapid.TB, wire []byte) {
	var original, i Interest
	_ = original.Decode(wire)
	decode := func(wire []byte) {
		if err := i.Decode(wire); err != nil {
			t.Fatalf("rewritten as %x: %v", wire, err)
		}
	}
	decode(slices.Clone(wire))
	if !i.HasNonce {
		decode(i.AppendWithNonce(nil, 1))
	}
	if !i.HasHopLimit {
		decode(i.AppendWithHopLimit(nil, 1))
	}
	i.SetNonce(77)
	i.SetHopLimit(33)
	decode(i.AppendWithoutHint(nil))
	if !sameRequest(i, original) || i.Nonce != 77 || i.HopLimit != 33 || i.ForwardingHint != nil {
		t.Fatalf("%x is rewritten as %x", wire, i.Wire)
	}
}

func TestDataRoundTrips(t *testing.T) {
	buffer := make([]byte, 1000)
	rapid.Check(t, func(t *rapid.T) {
		want := Data{
			Name: anyName(0).Draw(t, "name"), ContentType: rapid.Uint64().Draw(t, "type"), Content: anyBytes(0, 400).Draw(t, "content"),
			Freshness: Milliseconds(rapid.Uint64().Draw(t, "freshness")), FinalBlockID: anyName(0).Draw(t, "final").Prefix(1),
		}
		got := want
		_, err := got.EncodeInto(buffer, nil)
		digest := sha256.Sum256(got.SignedBytes)
		if err != nil || !got.Name.Equal(want.Name) || got.ContentType != want.ContentType || got.Freshness != want.Freshness ||
			!bytes.Equal(got.Content, want.Content) || !got.FinalBlockID.Equal(want.FinalBlockID) || !bytes.Equal(got.SignatureValue, digest[:]) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func TestSignatureInfoRoundTrips(t *testing.T) {
	for _, want := range []SignatureInfo{
		{}, {Type: SignatureHMAC, KeyDigest: []byte{1}},
		{Type: SignatureEd25519, KeyName: MustName("/k"), Validity: []byte{1}, Nonce: []byte{2}, Time: 3, SeqNum: 4},
	} {
		if got, err := ParseSignatureInfo(want.Encode()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v becomes %+v, %v", want, got, err)
		}
	}
	for _, text := range []string{"", "260100 1b0100", "1b00", "1b0100 8100", "1b0100 1c04 07020100"} {
		if _, err := ParseSignatureInfo(unhex(text)); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestForwardingAllocatesNothing(t *testing.T) {
	interestWire, dataWire := TLV(TypeInterest, unhex(fullInterest)), TLV(TypeData, unhex(fullData))
	signedWire, _ := (&Interest{Name: MustName("/a")}).Encode(DigestSigner{})
	frameWire, out := TLV(TypeLpPacket, unhex(fullFrame)), make([]byte, 0, 1000)
	var interest Interest
	var data Data
	var frame Frame
	var hashed HashedName
	for step, run := range map[string]func() bool{
		"Interest":        func() bool { return interest.DecodeHashed(interestWire, &hashed) == nil },
		"signed Interest": func() bool { return interest.DecodeHashed(signedWire, &hashed) == nil },
		"Data":            func() bool { return data.DecodeHashed(dataWire, &hashed) == nil },
		"bad packet":      func() bool { return data.Decode(interestWire) != nil },
		"frame":           func() bool { return frame.Decode(frameWire) == nil && len(frame.Append(out)) > 0 },
		"rewrite":         func() bool { return interest.Decode(signedWire) == nil && len(interest.AppendWithHopLimit(out, 1)) > 0 },
	} {
		if !run() {
			t.Errorf("%s fails", step)
		}
		if n := testing.AllocsPerRun(10, func() { run() }); n > 0 {
			t.Errorf("%s allocates %v times", step, n)
		}
	}
}

func FuzzInterest(f *testing.F) {
	signed, _ := (&Interest{Name: MustName("/a/seg=1")}).Encode(DigestSigner{})
	f.Add(signed)
	f.Add(TLV(TypeInterest, unhex(fullInterest)))
	f.Add(TLV(TypeInterest, unhex(nameA+"8000 1200 8000 220101")))
	f.Fuzz(func(t *testing.T, wire []byte) {
		var plain, i Interest
		var hashed HashedName
		err := plain.Decode(wire)
		if hashedErr := i.DecodeHashed(wire, &hashed); !errors.Is(hashedErr, err) {
			t.Fatalf("Decode gives %v, DecodeHashed %v", err, hashedErr)
		}
		if err == nil && len(wire) < MaxPacketSize-16 {
			_ = i.SignedBytes()
			checkRewrites(t, wire)
		}
	})
}

func FuzzData(f *testing.F) {
	f.Add(TLV(TypeData, unhex(fullData)))
	f.Add(TLV(TypeData, unhex(nameA+"160a 1b0103 1c05 070308016b 1700")))
	f.Fuzz(func(t *testing.T, wire []byte) {
		var d Data
		if d.Decode(wire) != nil {
			return
		}
		if i := (Interest{Name: d.FullName()}); !d.Name.Valid() || !i.Matches(&d) {
			t.Fatalf("%v does not match its own full name", d.Name)
		}
		if info, err := ParseSignatureInfo(d.SignatureInfo); err == nil {
			if _, err := ParseSignatureInfo(info.Encode()); err != nil {
				t.Fatal(err)
			}
		}
	})
}
