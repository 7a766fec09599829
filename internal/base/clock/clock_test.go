package clock

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestWheelAgreesWithAMap(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		period := func() time.Duration { return time.Duration(random.Int64N(1 << random.IntN(50))) }
		var wheel Wheel
		model, now := map[uint32]time.Duration{}, time.Duration(0)
		for range 5000 {
			switch id := 1 + random.Uint32N(200); random.IntN(4) {
			case 0:
				wheel.Cancel(id)
				delete(model, id)
			case 1:
				now += period() / 64
				for id := wheel.Pop(now); id != 0; id = wheel.Pop(now) {
					if at, ok := model[id]; !ok || at > now {
						t.Fatalf("seed %d: timer %d fired at %v; it is set: %v, for %v", seed, id, now, ok, at)
					}
					delete(model, id)
				}
				for id, at := range model {
					if at <= now || at < wheel.Next() {
						t.Fatalf("seed %d: timer %d, due at %v, is missed at %v; next is %v", seed, id, at, now, wheel.Next())
					}
				}
			default:
				at := now + period()
				model[id] = wheel.Schedule(id, at)
				if model[id] < at || model[id] >= at+Tick {
					t.Fatalf("seed %d: %v was rounded to %v", seed, at, model[id])
				}
			}
		}
	}
}

func TestWheelHoldsTheLongestDeadline(t *testing.T) {
	var wheel Wheel
	wheel.Schedule(1, Never)
	if id := wheel.Pop(200 * 365 * 24 * time.Hour); id != 0 || wheel.Next() <= 0 {
		t.Fatalf("timer %d fired, and the next is at %v", id, wheel.Next())
	}
}

func TestQueueKeepsOrderAndStops(t *testing.T) {
	var q Queue[string]
	q.Add(2, "c")
	first := q.Add(1, "a")
	q.Add(1, "stopped").Stop()
	q.Add(1, "b")
	q.Add(3, "late")
	var got []string
	for value, ok := q.Pop(2); ok; value, ok = q.Pop(2) {
		got = append(got, value)
	}
	first.Stop()
	if !slices.Equal(got, []string{"a", "b", "c"}) || q.Next() != 3 || first.At() != Never {
		t.Fatalf("got %v, then %v", got, q.Next())
	}
}

func TestRateLimitAllowsABurstAndThenItsRate(t *testing.T) {
	var limit RateLimit
	allowed := 0
	for now := time.Duration(0); now <= time.Second; now += time.Millisecond {
		if limit.Allow(now, 100*time.Millisecond, 5) {
			allowed++
		}
	}
	if allowed != 15 {
		t.Fatalf("allowed %d in a second, want 5 and then 10", allowed)
	}
}
