package stream

import "testing"

func TestAFloodOfInterestsIsReadInSmallerPieces(t *testing.T) {
	const interestSize = 64
	size := readSize
	for range 3 {
		if size = nextRead(size, size/interestSize); size != turnInterests*interestSize {
			t.Fatalf("the next read is of %d bytes", size)
		}
	}
	if size = nextRead(size, 0); size != readSize {
		t.Errorf("after Data, the next read is of %d bytes", size)
	}
}
