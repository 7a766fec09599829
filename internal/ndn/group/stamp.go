package group

import (
	"encoding/binary"
	"time"

	"ndnfwd/internal/ndn"
)

// Stamp says when an object set out, from the source or from a cache. A round trip cannot
// show a queue on a tree: it is short whenever another receiver has asked first.
type Stamp struct {
	Origin uint16        // tells one sender's clock, and one path from it, from another
	Sent   time.Duration // by its clock
	Cached bool
	Latest int64 // the highest counter that the cache's router has had
}

const (
	stampTimeBits          = 48 // of microseconds
	stampSize, cachedStamp = 8, 16
	frameAndStamp          = 32
)

// Append appends the header, if the object leaves room for it. NFD and ndn-cxx take no frame that is larger than a packet may be.
func (s Stamp) Append(extensions, object []byte) []byte {
	if len(object)+frameAndStamp > ndn.MaxPacketSize {
		return extensions
	}
	var value [cachedStamp]byte
	binary.BigEndian.PutUint64(value[:], uint64(s.Origin)<<stampTimeBits|uint64(s.Sent.Microseconds())%(1<<stampTimeBits))
	if !s.Cached {
		return ndn.AppendTLV(extensions, ndn.TypeStamp, value[:stampSize])
	}
	binary.BigEndian.PutUint64(value[stampSize:], uint64(s.Latest))
	return ndn.AppendTLV(extensions, ndn.TypeStamp, value[:])
}

// StampOf reads an object's headers.
func StampOf(headers *ndn.Headers) (s Stamp, ok bool) {
	value := headers.Extension(ndn.TypeStamp)
	if len(value) != stampSize && len(value) != cachedStamp {
		return s, false
	}
	word := binary.BigEndian.Uint64(value)
	s.Origin, s.Sent = uint16(word>>stampTimeBits), time.Duration(word%(1<<stampTimeBits))*time.Microsecond
	if len(value) == cachedStamp {
		s.Cached, s.Latest = true, int64(min(binary.BigEndian.Uint64(value[stampSize:]), MaxCounter))
	}
	return s, true
}

// transits tell how long objects have queued on their way: by how much their time of transit
// exceeds the least from the same origin. The difference between the two clocks cancels out.
type transits [4]transit

type transit struct {
	origin  uint16
	heardAt time.Duration // 0 in a free place
	least   recentLeast
}

func (t *transits) queued(stamp Stamp, now time.Duration) time.Duration {
	known := t.of(stamp.Origin)
	known.heardAt = now + 1
	known.least.add(now-stamp.Sent, now)
	return now - stamp.Sent - known.least.value()
}

// of returns an origin's place, or gives it that of the one heard longest ago.
func (t *transits) of(origin uint16) *transit {
	oldest := &t[0]
	for i := range t {
		if t[i].heardAt != 0 && t[i].origin == origin {
			return &t[i]
		}
		if t[i].heardAt < oldest.heardAt {
			oldest = &t[i]
		}
	}
	*oldest = transit{origin: origin}
	return oldest
}

// recentLeast is the least sample of this period and the last. The zero value has none.
type recentLeast struct {
	least [2]time.Duration
	ends  time.Duration
}

// leastPeriod is how long a least delay is believed, since paths and caches change.
const leastPeriod = 10 * time.Second

func (r *recentLeast) add(sample, now time.Duration) {
	switch {
	case r.ends == 0:
		r.least, r.ends = [2]time.Duration{sample, sample}, now+leastPeriod
	case now >= r.ends:
		r.least, r.ends = [2]time.Duration{sample, r.least[0]}, now+leastPeriod
	default:
		r.least[0] = min(r.least[0], sample)
	}
}

func (r *recentLeast) value() time.Duration { return min(r.least[0], r.least[1]) }
