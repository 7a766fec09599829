// Package quota shares a bounded table among owners, so that none can lock out another.
//
// An owner may take more while it holds less than is still free. So it gets half
// of the table at most, and room is left for a modest one. The last eighth of
// the table is for neighbours and managers, and the last thirty-second for
// managers alone. Provisional owners share one eighth, and give way to others.
package quota

// Amount is a number of entries and their size. In a limit, 0 bytes means that only entries count.
type Amount struct {
	Entries int
	Bytes   int
}

// The parts of a table, as divisors of its limit.
const (
	neighborReserve = 8
	managerReserve  = 32
	provisionalPart = 8
	// One address or face stops this far short of the share that it divides, which leaves room for the others.
	memberMargin = 16
)

// Claim is a request for one more entry. It is the rule of sharing alone, for a
// table that does its own counting.
type Claim struct {
	Standing Standing
	Group    Amount // what the owner's group holds, or the owner if it is in none
	Member   Amount // what the owner holds of that, if it is in a group
	Face     Amount // what the asking face holds, in a table that keeps an owner's faces apart
}

// leastMemberMargin leaves a group's second member an entry, however small the table.
const leastMemberMargin = 2

// Fits reports whether the claim may be granted. Free is the table's room: its
// entries before the new one is added, and its bytes after.
func (c *Claim) Fits(limit, free Amount) bool {
	return c.Standing.fits(limit.Entries, free.Entries, c.Group.Entries, c.Member.Entries, c.Face.Entries) &&
		(limit.Bytes == 0 || c.Standing.fits(limit.Bytes, free.Bytes, c.Group.Bytes, c.Member.Bytes, c.Face.Bytes))
}

func (s Standing) fits(limit, free, group, member, face int) bool {
	margin := limit / memberMargin
	held := group + min(member, max(margin, leastMemberMargin)) + min(face, margin)
	// The second test gives the first owner the same half. It leaves the next ones
	// part of what is above the reserve, so that a few cannot use all of that up.
	return held < free && held-s.Reserve(2*held) < free-s.Reserve(limit)
}

// Reserve is how much of a limit is kept for those of higher standing.
func (s Standing) Reserve(limit int) int {
	switch s {
	case Manager:
		return 0
	case Neighbor:
		return limit / managerReserve
	}
	return limit / neighborReserve
}
