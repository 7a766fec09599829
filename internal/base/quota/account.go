package quota

import (
	"hash/fnv"
	"sync/atomic"
)

// Accounts is the counting of a Quota for the packet path, where workers can
// afford neither a lock nor a map. Each face finds its owner's account once.
// Only the control plane calls its methods.
type Accounts struct {
	open     map[Owner]*account
	occupied [Classes]int32
}

// Class stands for an owner in a table that has only a byte to spare for it.
// Owners share a class only when there are more of them than classes. Class 0 is nobody's.
type Class uint8

// Classes is how many classes there are.
const Classes = 64

type account struct {
	held    tally
	class   Class
	holders int
	_       [40]byte // fills a cache line
}

// Holder is one face's part of its owner's account. Workers may use it at the same time.
type Holder struct {
	held          tally
	owner         Owner
	group, member *account      // member is nil unless the owner is in a group
	lanes         *[lanes]tally // of a face with many senders
}

// Lane is one of the parts into which the senders on a multi-access face are hashed.
type Lane uint8

const lanes = 64

// Bind charges a holder to an owner from now on, with all that it holds.
func (a *Accounts) Bind(h *Holder, owner Owner, manySenders bool) {
	a.Unbind(h)
	h.owner, h.group = owner, a.join(owner.Group(), h)
	if owner != owner.Group() {
		h.member = a.join(owner, h)
	}
	if manySenders && h.lanes == nil {
		h.lanes = new([lanes]tally)
	}
}

// Unbind frees the owner of what a holder holds. The holder must not be used again until it is bound.
func (a *Accounts) Unbind(h *Holder) {
	if h.member != nil {
		a.leave(h.owner, h)
	}
	if h.group != nil {
		a.leave(h.owner.Group(), h)
	}
	h.group, h.member = nil, nil
}

func (a *Accounts) join(owner Owner, h *Holder) *account {
	if a.open == nil {
		a.open = map[Owner]*account{}
	}
	joined := a.open[owner]
	if joined == nil {
		joined = new(account)
		if owner == owner.Group() {
			joined.class = a.freeClass(owner)
		}
		a.open[owner] = joined
		a.occupied[joined.class]++
	}
	joined.holders++
	joined.held.add(h.held.load())
	return joined
}

func (a *Accounts) leave(owner Owner, h *Holder) {
	left, held := a.open[owner], h.held.load()
	left.held.add(Amount{-held.Entries, -held.Bytes})
	left.holders--
	if left.holders == 0 {
		delete(a.open, owner)
		a.occupied[left.class]--
	}
}

// freeClass starts from the owner's hash, so that one who comes back finds the class that it had.
func (a *Accounts) freeClass(owner Owner) Class {
	hash := fnv.New32a()
	hash.Write(owner.id[:])
	start := hash.Sum32() % (Classes - 1)
	for i := range uint32(Classes - 1) {
		if class := Class(1 + (start+i)%(Classes-1)); a.occupied[class] == 0 {
			return class
		}
	}
	return Class(1 + start)
}

// AtShare counts the owners that hold something, and of whom full says that they may take no more.
func (a *Accounts) AtShare(full func(*Claim) bool) (owners int) {
	var claim Claim
	for owner, open := range a.open {
		held := open.held.load()
		claim = Claim{Standing: owner.Standing, Group: held, Face: held}
		if held.Entries > 0 && owner == owner.Group() && full(&claim) {
			owners++
		}
	}
	return owners
}

// IsBoundTo reports whether the holder is charged to this owner.
func (h *Holder) IsBoundTo(owner *Owner) bool { return h.owner == *owner }

// Class returns the class of the holder's owner.
func (h *Holder) Class() Class { return h.group.class }

// Held returns what the holder itself holds.
func (h *Holder) Held() Amount { return h.held.load() }

// Claim fills in the claim of the holder, or of one of its lanes, to more.
func (h *Holder) Claim(claim *Claim, lane Lane) {
	claim.Standing, claim.Group, claim.Face = h.owner.Standing, h.group.held.load(), h.held.load()
	if h.member != nil {
		claim.Member = h.member.held.load()
	}
	if h.lanes != nil {
		claim.Standing, claim.Face = min(claim.Standing, Ordinary), h.lanes[lane%lanes].load()
	}
}

// Add changes what the holder and its owner hold.
func (h *Holder) Add(lane Lane, change Amount) {
	h.held.add(change)
	h.group.held.add(change)
	if h.member != nil {
		h.member.held.add(change)
	}
	if h.lanes != nil {
		h.lanes[lane%lanes].add(change)
	}
}

// tally is an Amount in one word, so that changing it is one atomic operation.
type tally struct{ word atomic.Uint64 }

const byteBits = 36

func (t *tally) add(change Amount) { t.word.Add(uint64(change.Entries<<byteBits + change.Bytes)) }

func (t *tally) load() Amount {
	word := t.word.Load()
	return Amount{int(word >> byteBits), int(word & (1<<byteBits - 1))}
}
