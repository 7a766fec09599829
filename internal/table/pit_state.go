package table

import "unsafe"

// StrategyState is the room that a PIT entry has for its strategy.
type StrategyState [4]int64

// StateOf returns an entry's StrategyState as the strategy's own type, which starts as zero.
// T must fit and hold no pointers. It takes unsafe to give the room a type
// without a pointer in every entry.
func StateOf[T any](entry Pending) *T {
	var state *T
	if unsafe.Sizeof(*state) > unsafe.Sizeof(entry.State) {
		panic("a strategy's state does not fit in a PIT entry")
	}
	return (*T)(unsafe.Pointer(&entry.State))
}
