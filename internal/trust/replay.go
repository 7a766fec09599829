package trust

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// ErrReplay refuses a signed Interest that has been, or may have been, seen before.
var ErrReplay = errors.New("the command may be a replay")

const (
	replayGrace = 2 * time.Minute // how far a command's time may be from ours, as in NFD
	// Remembering a key's latest commands, and not only the last, lets programs that share it run at once.
	stampsPerKey  = 32
	spansPerKey   = 4
	maxReplayKeys = 4096
)

// ReplayGuard lets each signed Interest pass once. Give it only those whose signature has been verified.
type ReplayGuard struct {
	keys  map[[sha256.Size]byte]*history
	quota quota.Quota
}

// history is one key's commands.
type history struct {
	owner  quota.Owner
	stamps []stamp // the latest, in order of arrival
	// forgotten are the times of earlier ones. They are spans and not a bound, so
	// that the key is not locked out when the clock steps back.
	forgotten []span
}

// Times are milliseconds since the Unix epoch.
type (
	stamp struct {
		time   int64
		digest [sha256.Size]byte
	}
	span struct{ first, last int64 }
)

const graceMillis = int64(replayGrace / time.Millisecond)

// signingTime reads SignatureTime, or the older form's timestamp component.
func signingTime(interest *ndn.Interest) (time.Time, bool) {
	ms, _ := ndn.ParseUint(interest.Name.At(-4).Value)
	if interest.SignatureValue != nil {
		info, _ := ndn.ParseSignatureInfo(interest.SignatureInfo)
		ms = info.Time
	}
	return time.UnixMilli(int64(ms)), int64(ms) > 0
}

// Check returns an error that wraps ErrReplay unless an owner's Interest is new.
func (g *ReplayGuard) Check(w plane.Worker, owner quota.Owner, interest *ndn.Interest) error {
	g.quota.Limit.Entries = w.Scale().Of(maxReplayKeys, 256)
	return g.admit(owner, interest, w.Wall(), w.Now())
}

// admit counts the start back from now, since the clock may have stepped. Commands from before may have passed an earlier process.
func (g *ReplayGuard) admit(owner quota.Owner, interest *ndn.Interest, now time.Time, uptime time.Duration) error {
	signed, stamped := signingTime(interest)
	switch {
	case !stamped:
		return fmt.Errorf("%w: it does not say when it was signed", ErrReplay)
	case now.Sub(signed).Abs() > replayGrace:
		return fmt.Errorf("%w: its time is %v from the forwarder's; check both clocks", ErrReplay, now.Sub(signed).Abs().Round(time.Second))
	case signed.Before(now.Add(-uptime).Truncate(time.Millisecond)):
		return fmt.Errorf("%w: it was signed before the forwarder started", ErrReplay)
	}
	// The digest leaves out the signature, since anyone can turn an ECDSA signature into another that is valid.
	packet := cert.SignedInterest(interest)
	_, keyName, _ := packet.Locator()
	h, fresh := g.historyOf(sha256.Sum256(keyName), owner, now), stamp{signed.UnixMilli(), sha256.Sum256(packet.Bytes)}
	switch {
	case h == nil:
		return fmt.Errorf("%w: too many keys have sent commands lately", ErrReplay)
	case h.mayHold(fresh):
		return fmt.Errorf("%w: it is not new", ErrReplay)
	}
	h.add(fresh)
	return nil
}

func (h *history) mayHold(fresh stamp) bool {
	return slices.Contains(h.stamps, fresh) ||
		slices.ContainsFunc(h.forgotten, func(s span) bool { return s.first <= fresh.time && fresh.time <= s.last })
}

func (h *history) add(fresh stamp) {
	if len(h.stamps) == stampsPerKey {
		h.forget(h.stamps[0].time)
		h.stamps = slices.Delete(h.stamps, 0, 1)
	}
	h.stamps = append(h.stamps, fresh)
}

// forget adds a time to the spans. To keep them few it joins the closest two, or gives up one that is too far off to pass.
func (h *history) forget(at int64) {
	spans := append(h.forgotten, span{at, at})
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	if len(spans) > spansPerKey {
		gap := func(i int) int64 { return spans[i].first - spans[i-1].last }
		closest := 1
		for i := 2; i < len(spans); i++ {
			if gap(i) < gap(closest) {
				closest = i
			}
		}
		switch {
		case gap(closest) <= 2*graceMillis:
			spans[closest-1].last = max(spans[closest-1].last, spans[closest].last)
			spans = slices.Delete(spans, closest, closest+1)
		case at-spans[0].last > spans[spansPerKey].first-at:
			spans = slices.Delete(spans, 0, 1)
		default:
			spans = spans[:spansPerKey]
		}
	}
	for i, s := range spans {
		if s.last >= at-2*graceMillis && s.last <= at { // it need reach no further back than a command can pass
			spans[i].first = max(s.first, at-2*graceMillis)
		}
	}
	h.forgotten = spans
}

// historyOf returns nil for lack of room. It forgets only the keys none of whose commands could pass now.
func (g *ReplayGuard) historyOf(key [sha256.Size]byte, owner quota.Owner, now time.Time) *history {
	if h := g.keys[key]; h != nil {
		return h
	}
	if !g.quota.Admits(owner, 0) {
		maps.DeleteFunc(g.keys, func(_ [sha256.Size]byte, h *history) bool {
			spent := !h.reaches(now.UnixMilli()-graceMillis, now.UnixMilli()+graceMillis)
			if spent {
				g.quota.Release(h.owner, 0)
			}
			return spent
		})
	}
	if !g.quota.Admits(owner, 0) {
		return nil
	}
	if g.keys == nil {
		g.keys = map[[sha256.Size]byte]*history{}
	}
	g.keys[key] = &history{owner: owner}
	g.quota.Take(owner, 0)
	return g.keys[key]
}

func (h *history) reaches(from, to int64) bool {
	return slices.ContainsFunc(h.stamps, func(s stamp) bool { return from <= s.time && s.time <= to }) ||
		slices.ContainsFunc(h.forgotten, func(s span) bool { return from <= s.last && s.first <= to })
}

// Usage counts the keys that are remembered.
func (g *ReplayGuard) Usage() table.Usage {
	const mostPerKey = stampsPerKey*(8+sha256.Size) + spansPerKey*16 + 160
	usage := table.UsageOf(&g.quota)
	usage.Bytes = len(g.keys) * mostPerKey
	if usage.Limit.Entries == 0 {
		usage.Limit.Entries = maxReplayKeys
	}
	return usage
}
