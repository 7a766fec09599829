package group

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestAShorterPathIsNotTakenForAQueue(t *testing.T) {
	const long, short = 400 * time.Millisecond, 300 * time.Millisecond
	for way, measure := range map[string]func(w *window, sample, now time.Duration){
		"timed":    (*window).measure,
		"stamped":  func(w *window, sample, now time.Duration) { w.measureQueue(sample, 0, now) },
		"rerouted": func(w *window, sample, now time.Duration) { w.rerouted = true; w.measure(sample, now) },
	} {
		w, now := newWindow(MaxPipeline), time.Duration(0)
		for range 4 {
			now += long
			w.use(w.objects())
			measure(&w, long, now)
			w.answer(w.objects(), now-long, now)
		}
		opened := w.objects()
		measure(&w, short, now+short)
		w.lose(1, now, now+short)
		if opened < 32 || w.objects() != opened {
			t.Errorf("%s: one loss took the window from %d to %d", way, opened, w.objects())
		}
	}
}

// busyLAN is a short path whose hosts take half a millisecond for each object.
type busyLAN struct {
	window
	now    time.Duration
	random *rand.Rand
}

func (l *busyLAN) run(rounds int, loss float64) {
	for range rounds {
		sentAt, objects, lost := l.now, l.objects(), int64(0)
		for range objects {
			if l.random.Float64() < loss {
				lost++
			}
		}
		l.now += time.Duration(max(objects-2, 2)) * time.Millisecond / 2
		l.use(objects)
		l.measure(l.now-sentAt, l.now)
		l.answer(objects-lost, sentAt, l.now)
		l.lose(lost, sentAt, l.now)
	}
}

func TestOnlyABurstOfLossesShowsThatAQueueHasOverflowed(t *testing.T) {
	const seeds = 200
	byChance, byBurst := 0, 0
	for seed := range uint64(seeds) {
		lossy := busyLAN{window: newWindow(MaxPipeline), random: rand.New(rand.NewPCG(seed, 1))}
		lossy.run(100, 0.15) // as eight receivers report together, at 1% of their frames
		if lossy.overflowed() {
			byChance++
		}
		clean := busyLAN{window: newWindow(MaxPipeline), random: lossy.random}
		clean.run(30, 0)
		clean.run(2, 0.4)
		clean.run(100, 0)
		if clean.overflowed() {
			byBurst++
		}
	}
	t.Logf("of %d seeds, %d took chance for an overflow, and %d noticed a real one", seeds, byChance, byBurst)
	if byChance > seeds/20 || byBurst < seeds {
		t.Fail()
	}
}

func TestOneMarkDoesNotSlowAStreamForGood(t *testing.T) {
	l := busyLAN{window: newWindow(MaxPipeline), random: rand.New(rand.NewPCG(1, 1))}
	l.run(100, 0)
	open := l.objects()
	l.mark(l.now, l.now)
	l.run(5, 0)
	yielded := l.objects()
	l.run(300, 0)
	if yielded > open/2 || l.objects() < open*3/4 {
		t.Errorf("the window went from %d to %d, and then to %d", open, yielded, l.objects())
	}
}

func TestASmallWindowOpensThoughItsHostsAreSlow(t *testing.T) {
	w, now := newWindow(MaxPipeline), time.Millisecond
	w.measure(now, now)
	w.shrink(now, now)
	for range 36 {
		const roundTrip = 8 * time.Millisecond
		now += roundTrip
		w.use(w.objects())
		w.measure(roundTrip, now)
		w.answer(w.objects(), now-roundTrip, now)
	}
	if w.objects() < 32 {
		t.Errorf("the window holds %d objects", w.objects())
	}
}
