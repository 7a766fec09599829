package stream

import "testing"

func TestAFloodOfInterestsIsReadInSmallerPieces(t *testing.T) {
	const interestSize = 64
	size := readSize
	for range 3 {
		size = nextRead(size, size/interestSize)
		if size != turnInterests*interestSize {
			t.Fatalf("the next read is of %d bytes", size)
		}
	}
	size = nextRead(size, 0)
	if size != readSize {
		t.Errorf("after Data, the next read is of %d bytes", size)
	}
}
