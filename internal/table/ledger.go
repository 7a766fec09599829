package table

import "ndnfwd/internal/base/quota"

// Account is who an entry is charged to: an owner, and the face that it used.
type Account struct {
	Owner quota.Owner
	Face  uint32
}

// Ledger is a quota that also counts by face, so that one application does not use up its user's share.
type Ledger struct {
	quota.Quota
	faces map[uint32]quota.Amount
}

// Admits reports whether an account may have one more entry of this size.
func (l *Ledger) Admits(a Account, bytes int) bool {
	return l.AdmitsFace(a.Owner, l.faces[a.Face], bytes)
}

// AdmitsBytes reports whether an account may have more bytes, however many entries it has.
func (l *Ledger) AdmitsBytes(a Account, bytes int) bool {
	claim := quota.Claim{Standing: a.Owner.Standing,
		Group: quota.Amount{Bytes: l.Held(a.Owner.Group()).Bytes}, Face: quota.Amount{Bytes: l.faces[a.Face].Bytes}}
	return claim.Fits(l.Limit, quota.Amount{Entries: l.Limit.Entries, Bytes: l.Limit.Bytes - l.Used().Bytes - bytes})
}

// Add changes what an account has.
func (l *Ledger) Add(a Account, entries, bytes int) {
	if l.faces == nil {
		l.faces = map[uint32]quota.Amount{}
	}
	l.Quota.Add(a.Owner, quota.Amount{Entries: entries, Bytes: bytes})
	held := l.faces[a.Face]
	l.faces[a.Face] = quota.Amount{Entries: held.Entries + entries, Bytes: held.Bytes + bytes}
	if l.faces[a.Face] == (quota.Amount{}) {
		delete(l.faces, a.Face)
	}
}
