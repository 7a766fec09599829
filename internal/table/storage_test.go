package table

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestIndexAgreesWithAList(t *testing.T) {
	// Few different hashes fill buckets, and overflow the count of those that pass one.
	for _, hashes := range []uint64{1, 5, 300, 1 << 32} {
		random := rand.New(rand.NewPCG(hashes, 0))
		var x index
		var held []indexSlot
		for step := range ref(6000) {
			hash := random.Uint64N(hashes) * 0x9e3779b97f4a7c15
			if grows := step/1500%2 == 0; len(held) == 0 || grows == (random.IntN(4) > 0) {
				x.add(hash, step+1)
				held = append(held, indexSlot{uint32(hash), step + 1})
			} else {
				i := random.IntN(len(held))
				hash = uint64(held[i].hash)
				x.remove(hash, held[i].ref)
				held = slices.Delete(held, i, i+1)
			}
			var want []ref
			for _, slot := range held {
				if slot.hash == uint32(hash) {
					want = append(want, slot.ref)
				}
			}
			if got := slices.Sorted(x.under(hash)); !slices.Equal(got, want) {
				t.Fatalf("with %d hashes, at step %d: found %v, want %v", hashes, step, got, want)
			}
		}
	}
}

func TestArenaKeepsEveryStringInNoMorePagesThanItNeeds(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	sizes := rand.New(random)
	a := arena{blockSize: csBlockSize, supply: new(pageSupply)}
	var blobs []blob
	var texts [][]byte
	most := 0
	for range 5000 {
		if len(blobs) == 50 {
			i := sizes.IntN(len(blobs))
			if !bytes.Equal(a.appendTo(nil, blobs[i]), texts[i]) || !a.holds(blobs[i], 0, texts[i]) {
				t.Fatalf("a string of %d bytes has changed", len(texts[i]))
			}
			texts[i][len(texts[i])-1]++
			if a.holds(blobs[i], 0, texts[i]) {
				t.Fatal("a string matches one with another last byte")
			}
			a.release(blobs[i])
			blobs, texts = slices.Delete(blobs, i, i+1), slices.Delete(texts, i, i+1)
		}
		text := make([]byte, 1+sizes.IntN([]int{200, 8800}[sizes.IntN(2)]))
		_, _ = random.Read(text)
		blobs, texts = append(blobs, a.store(text)), append(texts, text)
		most = max(most, a.used)
	}
	if want := (most + pageBlocks - 1) / pageBlocks; len(a.pages) != want {
		t.Errorf("%d pages hold at most %d blocks", len(a.pages), most)
	}
}
