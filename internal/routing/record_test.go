package routing

import (
	"testing"

	"ndnfwd/internal/ndn"
)

func FuzzRecord(f *testing.F) {
	anchor := string(ndn.MustName("/r1"))
	full := offer{advert{anchor, 7, 3}, request{anchor, 8}}
	for _, rec := range []record{{}, {nearest: full}, {full, branchRecord{full, allSignals}}} {
		_, body, _, _ := ndn.Next(rec.append(nil, multipoint, ndn.MustName("/icm/sim/chat")))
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
		_, again, _, _ := ndn.Next(first.append(nil, unicast, prefix))
		if _, err := second.decode(again); err != nil || first != second || len(again) > 2*MaxPrefixSize {
			t.Errorf("%+v came back as %+v (%v), in %d bytes", first, second, err, len(again))
		}
	})
}
