package routing

import (
	"math"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/routing/adjacency"
)

// The elements of a payload.
const (
	typePrefixRecord = 143
	typeGroupRecord  = 145
	typeAskAgain     = 147
	typeWantClaim    = 168
	typeClaim        = 170

	// In a record, after its Name.
	typeNearest     = 149
	typeNearestWant = 151
	typeRoot        = 153
	typeRootWant    = 155
	typeSignals     = 157
	typeNextPrefix  = 166 // has the same record: how many bytes it shares with the one before, and the rest

	// In an advert or a request, after the anchor's Name.
	typeSeq      = 159
	typeDistance = 161
	typeInstance = 162
	typeClaimID  = 164
)

// record is all that a router tells one neighbour about one prefix. The zero value withdraws it.
type record struct {
	nearest offer
	branchRecord
}

func (rt *route) recordFor(p *peer) record {
	rec := record{nearest: rt.nearest.offerTo(p.neighbor)}
	if rt.group != nil {
		rec.branchRecord = rt.branchRecordFor(p)
	} else if via := rt.nearest.successor; via != nil && p.ReachesDirectly(via.Neighbor) {
		rec.nearest.advert = advert{}
	}
	return rec
}

func (p *peer) toldRecord() record {
	if p.branch == nil {
		return record{nearest: *p.told}
	}
	return record{*p.told, branchRecord{*p.branch.root.told, p.branch.told}}
}

func (p *peer) heardRecord() record {
	if p.branch == nil {
		return record{nearest: *p.heard}
	}
	return record{*p.heard, branchRecord{*p.branch.root.heard, p.branch.heard}}
}

func (p *peer) upToDate(rec record) bool { return !p.repeat && rec == p.toldRecord() }

// run is a record being written, with all the prefixes in a row that have it.
type run struct {
	record
	kind kind
	last ndn.Name
	body []byte
}

func (w *run) begin(rec record, k kind, prefix ndn.Name) {
	body := ndn.AppendTLV(w.body[:0], ndn.TypeName, prefix)
	body = rec.nearest.append(body, typeNearest, typeNearestWant)
	body = rec.root.append(body, typeRoot, typeRootWant)
	if rec.signals != 0 {
		body = ndn.AppendUint(body, typeSignals, uint64(rec.signals))
	}
	*w = run{rec, k, append(w.last[:0], prefix...), body}
}

func (w *run) takes(rec record, k kind) bool {
	return len(w.body) > 0 && w.kind == k && w.record == rec
}

func (w *run) add(prefix ndn.Name) {
	shared := 0
	for shared < min(len(prefix), len(w.last), math.MaxUint8) && prefix[shared] == w.last[shared] {
		shared++
	}
	w.body = ndn.AppendTLV(w.body, typeNextPrefix, []byte{byte(shared)}, prefix[shared:])
	w.last = append(w.last[:shared], prefix[shared:]...)
}

// end appends the run, if one has begun, to a payload.
func (w *run) end(payload []byte) []byte {
	if len(w.body) > 0 {
		payload = ndn.AppendTLV(payload, [kinds]uint64{typePrefixRecord, typeGroupRecord}[w.kind], w.body)
	}
	w.body = w.body[:0]
	return payload
}

func (o *offer) append(b []byte, advertType, requestType uint64) []byte {
	var inner [96]byte
	if o.anchor != "" {
		value := ndn.AppendUint(appendAnchor(inner[:0], o.anchor, o.seq), typeDistance, o.distance)
		if o.instance != 0 {
			value = ndn.AppendUint(value, typeInstance, uint64(o.instance))
		}
		if o.claim != 0 {
			value = ndn.AppendUint(value, typeClaimID, uint64(o.claim))
		}
		b = ndn.AppendTLV(b, advertType, value)
	}
	if o.wants.anchor != "" {
		b = ndn.AppendTLV(b, requestType, appendAnchor(inner[:0], o.wants.anchor, o.wants.seq))
	}
	return b
}

func appendAnchor(b []byte, anchor string, seq uint64) []byte {
	return ndn.AppendUint(append(ndn.AppendHeader(b, ndn.TypeName, len(anchor)), anchor...), typeSeq, seq)
}

// decode reads the value of a record's element. The first prefix is a view of it.
func (rec *record) decode(body []byte) (prefix ndn.Name, err error) {
	first, prefix, rest, _ := ndn.Next(body)
	if first != ndn.TypeName || !prefix.Valid() || !ndn.WellFormed(rest) {
		return nil, ndn.ErrBadName
	}
	for typ, value := range ndn.Elements(rest) {
		ok := !ndn.IsCritical(typ)
		switch typ {
		case typeNearest:
			ok = rec.nearest.decode(value)
		case typeNearestWant:
			ok = rec.nearest.wants.decode(value)
		case typeRoot:
			ok = rec.root.decode(value)
		case typeRootWant:
			ok = rec.root.wants.decode(value)
		case typeSignals:
			var bits uint64
			bits, ok = ndn.ParseUint(value)
			rec.signals = signals(bits) & allSignals
		}
		if !ok {
			return nil, ndn.ErrBadField
		}
	}
	return prefix, CheckPrefix(prefix)
}

// eachPrefix visits the prefixes of a decoded record, up to any that is malformed. Each is valid only during its visit.
func eachPrefix(first ndn.Name, body []byte, visit func(ndn.Name)) error {
	visit(first)
	prefix := append(make(ndn.Name, 0, 128), first...)
	for typ, value := range ndn.Elements(body) {
		if typ != typeNextPrefix {
			continue
		}
		if len(value) == 0 || int(value[0]) > len(prefix) {
			return ndn.ErrBadName
		}
		prefix = append(prefix[:value[0]], value[1:]...)
		if !prefix.Valid() || CheckPrefix(prefix) != nil {
			return ndn.ErrBadName
		}
		visit(prefix)
	}
	return nil
}

func (q *request) decode(value []byte) bool {
	anchor := ndn.Name(ndn.Find(value, ndn.TypeName))
	seq, ok := ndn.ParseUint(ndn.Find(value, typeSeq))
	*q = request{string(anchor), seq}
	return ok && seq > 0 && seq <= maxSeq && len(anchor) > 0 && len(anchor) <= adjacency.MaxNameSize && anchor.Valid()
}

func (a *advert) decode(value []byte) bool {
	var named request
	distance, ok := ndn.ParseUint(ndn.Find(value, typeDistance))
	ok = ok && distance < unreachable && named.decode(value)
	instance, _ := ndn.ParseUint(ndn.Find(value, typeInstance))
	claim, _ := ndn.ParseUint(ndn.Find(value, typeClaimID))
	*a = advert{named.anchor, named.seq, distance, origin{uint32(instance), claimID(claim)}}
	return ok
}
