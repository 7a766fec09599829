package quota

// Scale is the part of its usual size that a table gets under a memory budget. The zero Scale is the whole.
type Scale float64

// Of scales a limit, to no less than least.
func (s Scale) Of(limit, least int) int {
	if s <= 0 || s >= 1 {
		return limit
	}
	return max(int(float64(limit)*float64(s)), min(least, limit))
}
