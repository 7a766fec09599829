package table

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
	"unsafe"
)

func TestMARTCostsAreTheRealSizes(t *testing.T) {
	got := []uintptr{unsafe.Sizeof(Group{}), unsafe.Sizeof(Member{}), unsafe.Sizeof(counterBlock{}), unsafe.Sizeof(wantedBlock{})}
	if want := []uintptr{groupSize, memberCost, counterBlockSize, wantedBlockSize}; !slices.Equal(got, want) {
		t.Errorf("a group, a member and their blocks take %v bytes, but are counted as %v", got, want)
	}
}

// TestCounterWindowAgainstMaps compares the ring with a record of every counter.
func TestCounterWindowAgainstMaps(t *testing.T) {
	const hold = 200 * time.Millisecond
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		size := []int64{1, 50, 64, 100, 256}[seed%5]
		w, counter, now := newCounterWindow(int(size)), 1000+random.Int64N(1000), time.Duration(0)
		delivered, asked := map[int64]bool{counter: true}, map[int64]time.Duration{}
		w.Deliver(counter)
		for range 2000 {
			now += time.Duration(random.IntN(10)) * time.Millisecond
			n := counter - 2*size + random.Int64N(4*size+1)
			inside := n > counter-size && n <= counter+size
			last, pending := asked[n]
			if w.Accepts(n) != inside || w.Asked(n) != pending || w.Delivered(n) && !delivered[n] || inside && w.Delivered(n) != delivered[n] {
				t.Fatalf("seed %d: the window at %d is wrong about %d", seed, counter, n)
			}
			if inside && random.IntN(4) > 0 {
				if w.Ask(n, now, hold) {
					asked[n] = now
					if pending && now-last < hold/2 {
						t.Fatalf("seed %d: a repeat passed after %v", seed, now-last)
					}
				} else if !pending || now-last >= hold {
					t.Fatalf("seed %d: a request was held back after %v", seed, now-last)
				}
				continue
			}
			if random.IntN(20) > 0 && n > counter || n <= counter-size {
				n = counter + 1
			}
			w.Deliver(n)
			delivered[n] = true
			maps.DeleteFunc(asked, func(k int64, _ time.Duration) bool { return k == n || k > counter && k < n || k <= n-size })
			counter = max(counter, n)
			if got, want := slices.Collect(w.Unanswered()), slices.Sorted(maps.Keys(asked)); !slices.Equal(got, want) {
				t.Fatalf("seed %d: %v are unanswered, want %v", seed, got, want)
			}
		}
	}
}
