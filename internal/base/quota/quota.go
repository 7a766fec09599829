package quota

import "slices"

// Quota counts what each owner holds of one table. Set Limit, and it is ready.
// It needs the same lock as its table. It allocates only for an owner that held nothing.
type Quota struct {
	Limit Amount // lowering it takes nothing away

	used        Amount
	provisional Amount
	groups      map[Owner]Amount
	members     map[Owner]Amount // the owners that divide a group's share
	waiting     []Owner          // the provisional owners, oldest first
}

// Used returns what all owners hold.
func (q *Quota) Used() Amount { return q.used }

// Held returns what an owner holds.
func (q *Quota) Held(owner Owner) Amount {
	if owner != owner.Group() {
		return q.members[owner]
	}
	return q.groups[owner]
}

// Admits reports whether an owner may have one more entry of this size.
func (q *Quota) Admits(owner Owner, bytes int) bool { return q.AdmitsFace(owner, Amount{}, bytes) }

// AdmitsFace is Admits for a face that holds this much, so that one application does not use up its user's share.
func (q *Quota) AdmitsFace(owner Owner, face Amount, bytes int) bool {
	claim := Claim{Standing: owner.Standing, Group: q.groups[owner.Group()], Member: q.members[owner], Face: face}
	if !claim.Fits(q.Limit, room(q.Limit, q.used, bytes)) {
		return false
	}
	if owner.Standing != Provisional {
		return true
	}
	// The provisional part is shared like a small table with no reserve.
	part := Amount{max(q.Limit.Entries/provisionalPart, 1), q.Limit.Bytes / provisionalPart}
	claim.Standing = Manager
	return claim.Fits(part, room(part, q.provisional, bytes))
}

func room(limit, used Amount, bytes int) Amount {
	return Amount{limit.Entries - used.Entries, limit.Bytes - used.Bytes - bytes}
}

// Take charges an owner for one entry, whether or not it would be admitted.
func (q *Quota) Take(owner Owner, bytes int) { q.Add(owner, Amount{1, bytes}) }

// Release undoes Take. Keep the owner with the entry: a face's may have changed since.
func (q *Quota) Release(owner Owner, bytes int) { q.Add(owner, Amount{-1, -bytes}) }

// Add changes what an owner holds by any amount, as when an entry grows.
func (q *Quota) Add(owner Owner, change Amount) {
	if q.groups == nil {
		q.groups, q.members = map[Owner]Amount{}, map[Owner]Amount{}
	}
	q.used = q.used.plus(change)
	addTo(q.groups, owner.Group(), change)
	if owner != owner.Group() {
		addTo(q.members, owner, change)
	}
	if owner.Standing != Provisional {
		return
	}
	q.provisional = q.provisional.plus(change)
	at, holds := slices.Index(q.waiting, owner), q.Held(owner) != Amount{}
	if at < 0 && holds {
		q.waiting = append(q.waiting, owner)
	} else if at >= 0 && !holds {
		q.waiting = slices.Delete(q.waiting, at, at+1)
	}
}

func (a Amount) plus(b Amount) Amount { return Amount{a.Entries + b.Entries, a.Bytes + b.Bytes} }

func addTo(held map[Owner]Amount, owner Owner, change Amount) {
	if sum := held[owner].plus(change); sum == (Amount{}) {
		delete(held, owner)
	} else {
		held[owner] = sum
	}
}

// Yielder returns the provisional owner that must give up an entry for a
// newcomer that was not admitted: the one that holds most, and of those the
// oldest. A provisional newcomer displaces only one that holds more than itself.
func (q *Quota) Yielder(newcomer Owner) (yielder Owner, found bool) {
	var most []int
	if newcomer.Standing == Provisional {
		most = q.weight(newcomer)
	}
	for _, owner := range q.waiting {
		if weight := q.weight(owner); slices.Compare(weight, most) > 0 {
			yielder, found, most = owner, true, weight
		}
	}
	return yielder, found
}

func (q *Quota) weight(owner Owner) []int {
	return []int{q.groups[owner.Group()].Entries, q.Held(owner).Entries}
}

// AtShare counts the owners that hold something and may take no more. A link's addresses count as one.
func (q *Quota) AtShare() (owners int) {
	for owner, held := range q.groups {
		if !q.Admits(owner, held.Bytes/max(held.Entries, 1)) {
			owners++
		}
	}
	return owners
}
