package group

import (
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
