package differential

import (
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
)

// lifetime outlasts any sequence, so that no entry expires in one.
const lifetime = 20 * time.Second

// sent is an Interest of the sequence, with the ends that it reached.
type sent struct {
	ndn.Interest
	from    int
	reached []int
	nackers []int // of those, under multicast, the ones that have refused it

	uncached  bool // Data has come for it that the cache will not give again
	refused   bool // for lack of a route
	steered   bool // by NextHopFaceId
	deadNonce reason
}

func (s sent) sharesEntryWith(other *ndn.Interest) bool {
	return s.Name.Equal(other.Name) && s.CanBePrefix == other.CanBePrefix && s.MustBeFresh == other.MustBeFresh
}

func (q *sequence) exchangePackets() {
	for range 3 + q.IntN(8) {
		switch kind := q.IntN(10); {
		case q.parted:
		case kind < 5 || len(q.expressed) == 0:
			q.sendInterest()
		case kind < 8:
			q.sendData()
		default:
			q.sendNack()
		}
	}
}

func (q *sequence) name() ndn.Name {
	return q.root.Join(ndn.MustName(pick(q, "/a", "/a/1", "/a/1", "/a/b/1", "/a/b/1", "/c/1")))
}

func (q *sequence) data(name ndn.Name) *ndn.Data {
	// One name has one packet, as NDN asks of producers.
	data := &ndn.Data{Name: name, Content: []byte("content"), Freshness: time.Duration((len(name)+q.seed)%3) * time.Hour}
	_, err := data.Encode(ndn.DigestSigner{})
	q.nfd.check(err)
	return data
}

func (q *sequence) newInterest() ndn.Interest {
	interest := ndn.Interest{Name: q.name(), CanBePrefix: q.chance(20), MustBeFresh: q.chance(20), Lifetime: lifetime}
	switch kind := q.IntN(100); {
	case kind < 4:
		interest.Name = q.data(interest.Name).FullName()
	case kind < 7:
		interest.Name = ndn.MustName(pick(q, "/localhost", "/localhop")).Join(interest.Name)
	case kind < 15:
		interest.ForwardingHint = ndn.TLV(ndn.TypeName, pick(q, q.prefix(), ndn.MustName("/here"), ndn.MustName("/nowhere")))
	}
	if q.chance(15) {
		interest.HasHopLimit, interest.HopLimit = true, pick[uint8](q, 0, 1, 2, 9)
	}
	return interest
}

func (q *sequence) sendInterest() {
	interest, from := q.newInterest(), q.IntN(ends)
	fresh := uint32(len(q.expressed) + 1)
	interest.HasNonce, interest.Nonce = true, fresh
	if len(q.expressed) > 0 && q.chance(45) { // a retransmission, a second consumer or a loop
		earlier := pick(q, q.expressed...)
		interest = earlier.Interest
		from = pick(q, from, earlier.from)
		interest.Nonce = pick(q, fresh, fresh, earlier.Nonce)
	}
	if len(q.expressed) > 0 {
		time.Sleep(2 * time.Millisecond) // past the shorter period of suppression
	}
	wire, err := interest.Encode(nil)
	q.nfd.check(err)
	headers, nextHop := q.headers(), ownFace
	if q.chance(15) {
		headers.PitToken = []byte{byte(fresh), 2, 3, 4}
	}
	if q.chance(8) {
		nextHop = pick(q, q.upstream(), q.upstream(), noFace)
	}
	record := &sent{Interest: interest, from: from, deadNonce: q.deadNonce(&interest)}
	lines := q.exchange(from, wire, headers, nextHop, staleMark, nackDetails, q.looped(record), otherMatch(record), q.cachedByOne(interest.Name),
		unusableNextHop(interest.Name, from, nextHop),
		q.history(func(s sent) bool { return s.sharesEntryWith(&interest) }, append([]byte{}, interest.ForwardingHint...)))
	for at := range ends {
		if slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, labels[at]+" gets Interest") }) {
			record.reached = append(record.reached, at)
		}
	}
	record.refused = only(lines, "gets Nack NoRoute")
	record.steered = nextHop != ownFace && (len(record.reached) > 0 || nextHop == nullFace)
	q.expressed = append(q.expressed, record)
}

func (q *sequence) headers() (headers ndn.Headers) {
	if q.chance(5) {
		headers.CongestionMark = 1
	}
	return headers
}

// answerer picks an Interest and an end to answer it, which is mostly one that got it.
func (q *sequence) answerer() (asked *sent, from int) {
	asked = pick(q, q.expressed...)
	if len(asked.reached) == 0 || q.chance(10) {
		return asked, q.IntN(ends)
	}
	return asked, pick(q, asked.reached...)
}

func (q *sequence) sendData() {
	asked, from := q.answerer()
	name := asked.Name
	if name.At(-1).Type == ndn.TypeImplicitDigest {
		name = name.Prefix(-1)
	} else if q.chance(20) {
		name = name.Append(ndn.Generic("1"))
	}
	headers := q.headers()
	headers.NoCache = q.chance(5)
	data := q.data(name)
	for _, s := range q.expressed {
		s.uncached = s.uncached || s.Matches(data) && (headers.NoCache || q.storeOff)
	}
	history := q.history(func(s sent) bool { return s.Matches(data) }, nil)
	q.exchange(from, data.Wire, headers, ownFace, history)
	if why := history(nil, nil); why != "" {
		q.disputed = append(q.disputed, disputedData{name, why})
	}
}

func (q *sequence) sendNack() {
	asked, from := q.answerer()
	wire, err := asked.Encode(nil)
	q.nfd.check(err)
	reason := pick(q, ndn.NackCongestion, ndn.NackDuplicate, ndn.NackNoRoute, ndn.NackUnspecified)
	q.exchange(from, wire, ndn.Headers{Nack: true, NackReason: reason}, ownFace, nackDetails,
		q.history(func(s sent) bool { return s.sharesEntryWith(&asked.Interest) }, nil))
	if q.isMulticast(asked.Name) {
		for _, s := range q.expressed {
			if s.sharesEntryWith(&asked.Interest) && s.Nonce == asked.Nonce {
				s.nackers = append(s.nackers, from)
			}
		}
	}
}

func (q *sequence) exchange(from int, wire []byte, headers ndn.Headers, nextHop int, excuses ...excuse) []string {
	p := packet{Frame: ndn.Frame{Headers: headers}, interest: new(ndn.Interest)}
	if p.interest.Decode(wire) != nil {
		p.data = new(ndn.Data)
		q.nfd.check(p.data.Decode(wire))
	}
	what := labels[from] + " sends " + q.nfd.describe(p)
	if nextHop != ownFace {
		what += " to=" + labels[nextHop]
	}
	if headers.NoCache {
		what += " no-cache"
	}
	return q.step(what, func(s *side) []string {
		if nextHop != ownFace {
			headers.NextHopFaceID = s.ids[nextHop]
		}
		return s.exchange(from, wire, headers)
	}, append([]excuse{tokens}, excuses...)...)
}
