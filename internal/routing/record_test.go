package routing

import (
	"slices"
	"testing"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/trust/trusttest"
)

func FuzzRecord(f *testing.F) {
	anchor := string(ndn.MustName("/r1"))
	full := offer{advert{anchor, 7, 3, origin{5, 9}}, request{anchor, 8}}
	for _, rec := range []record{{}, {nearest: full}, {full, branchRecord{full, allSignals}}} {
		_, body, _, _ := ndn.Next(encode(rec, ndn.MustName("/icm/sim/chat"), ndn.MustName("/icm/sim/class"), ndn.Name{}))
		var got record
		if _, err := got.decode(body); err != nil || got != rec {
			f.Fatalf("%+v came back as %+v (%v)", rec, got, err)
		}
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var first, second record
		prefix, err := first.decode(body)
		if err != nil {
			return
		}
		prefixes := prefixesOf(prefix, body)
		_, again, _, _ := ndn.Next(encode(first, prefixes...))
		prefix, err = second.decode(again)
		if err != nil || first != second || !slices.EqualFunc(prefixes, prefixesOf(prefix, again), ndn.Name.Equal) {
			t.Errorf("%+v for %v came back as %+v (%v)", first, prefixes, second, err)
		}
	})
}

func encode(rec record, prefixes ...ndn.Name) []byte {
	var w run
	w.begin(rec, multipoint, prefixes[0])
	for _, prefix := range prefixes[1:] {
		w.add(prefix)
	}
	return w.end(nil)
}

func prefixesOf(first ndn.Name, body []byte) (all []ndn.Name) {
	_ = eachPrefix(first, body, func(prefix ndn.Name) { all = append(all, prefix.Clone()) })
	return all
}

func FuzzClaim(f *testing.F) {
	key := trusttest.NewAuthority("/net").Issue("/video")
	for _, prefix := range []string{"/video/live", "/bank"} {
		content := ndn.AppendTLV(ndn.TLV(ndn.TypeName, ndn.MustName("/r1")), ndn.TypeName, ndn.MustName(prefix))
		wire, _ := (&ndn.Data{Name: ndn.MustName("/video/32=origin"), Content: content}).Encode(key)
		f.Add(cert.Bundle(wire, []*cert.Certificate{key.Certificate}))
	}
	f.Fuzz(func(t *testing.T, bundle []byte) {
		said, packet, _, err := parseClaim(bundle)
		if bank := ndn.MustName("/bank"); err == nil && said.covers(string(said.router), string(bank)) && !bank.HasPrefix(packet.Name) {
			t.Errorf("a key for %v claims %v", packet.Name, bank)
		}
	})
}
