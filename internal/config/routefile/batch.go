package routefile

import (
	"encoding/binary"

	"ndnfwd/internal/ndn"
)

// A batch is routes packed for the daemon: for each, the face, the cost and the
// prefix's size as unsigned varints, then the prefix's encoded components.

// AppendToBatch appends a route to a batch.
func AppendToBatch(batch []byte, prefix ndn.Name, face, cost uint64) []byte {
	for _, n := range [...]uint64{face, cost, uint64(len(prefix))} {
		batch = binary.AppendUvarint(batch, n)
	}
	return append(batch, prefix...)
}

// EachInBatch calls visit for each route of a batch, until it fails. The prefixes are not validated.
func EachInBatch(batch []byte, visit func(prefix ndn.Name, face, cost uint64) error) error {
	for len(batch) > 0 {
		var numbers [3]uint64
		for i := range numbers {
			n, size := binary.Uvarint(batch)
			if size <= 0 {
				return ndn.ErrTruncated
			}
			numbers[i], batch = n, batch[size:]
		}
		if numbers[2] > uint64(len(batch)) {
			return ndn.ErrTruncated
		}
		if err := visit(batch[:numbers[2]], numbers[0], numbers[1]); err != nil {
			return err
		}
		batch = batch[numbers[2]:]
	}
	return nil
}
