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
	maxReplayKeys = 4096
)

// ReplayGuard lets each signed Interest pass once. Give it only those whose signature has been verified.
type ReplayGuard struct {
	// Started is when it began to remember. Commands from before may have passed an earlier process.
	Started time.Time
	keys    map[[sha256.Size]byte][]stamp // the latest of each key, in order of time
}

type stamp struct {
	time   int64 // milliseconds since the Unix epoch
	digest [sha256.Size]byte
}

// signingTime reads SignatureTime, or the older form's timestamp component.
func signingTime(interest *ndn.Interest) (time.Time, bool) {
	ms, _ := ndn.ParseUint(interest.Name.At(-4).Value)
	if interest.SignatureValue != nil {
		info, _ := ndn.ParseSignatureInfo(interest.SignatureInfo)
		ms = info.Time
	}
	return time.UnixMilli(int64(ms)), int64(ms) > 0
}

// Admit returns an error that wraps ErrReplay unless the Interest is new.
func (g *ReplayGuard) Admit(interest *ndn.Interest, now time.Time) error {
	signed, stamped := signingTime(interest)
	switch {
	case !stamped:
		return fmt.Errorf("%w: it does not say when it was signed", ErrReplay)
	case now.Sub(signed).Abs() > replayGrace:
		return fmt.Errorf("%w: its time is %v from the forwarder's; check both clocks", ErrReplay, now.Sub(signed).Abs().Round(time.Second))
	case signed.Before(g.Started.Truncate(time.Millisecond)) && !now.Before(g.Started):
		return fmt.Errorf("%w: it was signed before the forwarder started", ErrReplay)
	}
	// The digest leaves out the signature, since anyone can turn an ECDSA signature into another that is valid.
	packet := cert.SignedInterest(interest)
	_, keyName, _ := packet.Locator()
	key, fresh := sha256.Sum256(keyName), stamp{signed.UnixMilli(), sha256.Sum256(packet.Bytes)}
	stamps := g.keys[key]
	if slices.Contains(stamps, fresh) || len(stamps) == stampsPerKey && fresh.time <= stamps[0].time {
		return fmt.Errorf("%w: it is not new", ErrReplay)
	}
	if stamps == nil && !g.makeRoom(now) {
		return fmt.Errorf("%w: too many keys have sent commands lately", ErrReplay)
	}
	if len(stamps) == stampsPerKey {
		stamps = slices.Delete(stamps, 0, 1)
	}
	at, _ := slices.BinarySearchFunc(stamps, fresh, func(a, b stamp) int { return cmp.Compare(a.time, b.time) })
	g.keys[key] = slices.Insert(stamps, at, fresh)
	return nil
}

// makeRoom forgets only the keys whose commands are all too old to pass.
func (g *ReplayGuard) makeRoom(now time.Time) bool {
	if g.keys == nil {
		g.keys = map[[sha256.Size]byte][]stamp{}
	}
	if oldest := now.Add(-replayGrace).UnixMilli(); len(g.keys) == maxReplayKeys {
		maps.DeleteFunc(g.keys, func(_ [sha256.Size]byte, stamps []stamp) bool { return stamps[len(stamps)-1].time < oldest })
	}
	return len(g.keys) < maxReplayKeys
}

// Usage counts the keys that are remembered.
func (g *ReplayGuard) Usage() table.Usage {
	const mostPerKey = stampsPerKey*(8+sha256.Size) + 64
	return table.Usage{Entries: len(g.keys), Bytes: len(g.keys) * mostPerKey, Limit: table.Limit{Entries: maxReplayKeys}}
}

// Check returns an error that wraps ErrReplay unless an owner's Interest is new.
func (g *ReplayGuard) Check(w plane.Worker, _ quota.Owner, interest *ndn.Interest) error {
	g.Started = w.Wall().Add(-w.Now())
	return g.Admit(interest, w.Wall())
}
