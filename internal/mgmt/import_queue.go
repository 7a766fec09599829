package mgmt

import (
	"slices"

	"ndnfwd/internal/base/hugepage"
)

// batchQueue holds an import's batches. A large one gives its memory back as it
// empties, so that the daemon never holds all routes twice.
type batchQueue struct {
	batches []queuedBatch
	page    []byte // being filled
	spent   []byte // the page of the batch that was taken last
}

type queuedBatch struct {
	batch []byte
	page  []byte // that it lies in, or nil
}

// smallImport is how many batches are kept on the heap.
const smallImport = 256

func (q *batchQueue) empty() bool { return len(q.batches) == 0 }

func (q *batchQueue) push(batch []byte) {
	if len(q.batches) < smallImport {
		q.batches = append(q.batches, queuedBatch{batch: slices.Clone(batch)})
		return
	}
	if q.page == nil || len(q.page)+len(batch) > cap(q.page) {
		q.page = hugepage.Make[byte](q, hugepage.Size)[:0]
	}
	start := len(q.page)
	q.page = append(q.page, batch...)
	q.batches = append(q.batches, queuedBatch{q.page[start:], q.page[:hugepage.Size]})
}

// pop returns the oldest batch, which is valid until the next call while the queue is in use.
func (q *batchQueue) pop() []byte {
	first := q.batches[0]
	q.batches[0] = queuedBatch{}
	q.batches = q.batches[1:]
	if q.spent != nil && &q.spent[0] != &first.page[0] {
		hugepage.Discard(q.spent)
	}
	q.spent = first.page
	return first.batch
}
