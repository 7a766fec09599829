package routing

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/routing/adjacency"
)

// The elements of a payload.
const (
	typePrefixRecord = 143
	typeGroupRecord  = 145
	typeAskAgain     = 147

	// In a record, after its Name.
	typeNearest     = 149
	typeNearestWant = 151
	typeRoot        = 153
	typeRootWant    = 155
	typeSignals     = 157

	// In an advert or a request, after the anchor's Name.
	typeSeq      = 159
	typeDistance = 161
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
	}
	return rec
}

func (p *peer) toldRecord() record {
	if p.branch == nil {
		return record{nearest: p.told}
	}
	return record{p.told, branchRecord{p.branch.root.told, p.branch.told}}
}

func (p *peer) heardRecord() record {
	if p.branch == nil {
		return record{nearest: p.heard}
	}
	return record{p.heard, branchRecord{p.branch.root.heard, p.branch.heard}}
}

func (p *peer) upToDate(rec record) bool { return !p.repeat && rec == p.toldRecord() }

func (rec *record) append(b []byte, k kind, prefix ndn.Name) []byte {
	body := ndn.AppendTLV(make([]byte, 0, 256), ndn.TypeName, prefix)
	body = rec.nearest.append(body, typeNearest, typeNearestWant)
	body = rec.root.append(body, typeRoot, typeRootWant)
	if rec.signals != 0 {
		body = ndn.AppendUint(body, typeSignals, uint64(rec.signals))
	}
	return ndn.AppendTLV(b, [kinds]uint64{typePrefixRecord, typeGroupRecord}[k], body)
}

func (o *offer) append(b []byte, advertType, requestType uint64) []byte {
	var inner [64]byte
	if o.anchor != "" {
		b = ndn.AppendTLV(b, advertType, ndn.AppendUint(appendAnchor(inner[:0], o.anchor, o.seq), typeDistance, o.distance))
	}
	if o.wants.anchor != "" {
		b = ndn.AppendTLV(b, requestType, appendAnchor(inner[:0], o.wants.anchor, o.wants.seq))
	}
	return b
}

func appendAnchor(b []byte, anchor string, seq uint64) []byte {
	return ndn.AppendUint(append(ndn.AppendHeader(b, ndn.TypeName, len(anchor)), anchor...), typeSeq, seq)
}

// decode reads the value of a record's element. The prefix is a view of it.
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
	*a = advert{named.anchor, named.seq, distance}
	return ok
}
