package table

// ref names a block in an arena, or an item in a pool, where 0 is none.
type ref = uint32

const (
	pageItems = 32
	// keptPages is the most that an emptied pool keeps for reuse.
	keptPages = 64
)

// pool stores items in pages, so they never move and growth copies none.
type pool[T any] struct {
	pages []*[pageItems]T
	free  []ref
	last  ref // the highest ref handed out
}

func (p *pool[T]) at(r ref) *T { return &p.pages[r/pageItems][r%pageItems] }

func (p *pool[T]) len() int { return int(p.last) - len(p.free) }

// take returns a zeroed item.
func (p *pool[T]) take() (ref, *T) {
	if n := len(p.free) - 1; n >= 0 {
		r := p.free[n]
		p.free = p.free[:n]
		return r, p.at(r)
	}
	p.last++
	if int(p.last/pageItems) == len(p.pages) {
		p.pages = append(p.pages, new([pageItems]T))
	}
	return p.last, p.at(p.last)
}

func (p *pool[T]) release(r ref) {
	var zero T
	*p.at(r) = zero
	p.free = append(p.free, r)
	if len(p.pages) > keptPages && p.len() == 0 {
		*p = pool[T]{}
	}
}
