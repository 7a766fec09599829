package datagram

import (
	"testing"

	"ndnfwd/internal/face/poll"
)

type countingWorker struct {
	poll.Worker
	interests uint64
}

func (w *countingWorker) InterestsTaken() uint64 { return w.interests }
func (*countingWorker) Drain()                   {}

func TestAFullSocketsTurnDependsOnWhatItHolds(t *testing.T) {
	for name, c := range map[string]struct{ interestsInMessage, messages int }{
		"Data":             {0, turnBatches * BatchSize},
		"Interests":        {1, BatchSize},
		"merged Interests": {64, turnInterests / 64},
	} {
		var turn Turn
		w, messages := new(countingWorker), 0
		for range 2 { // the first shows what the messages are
			messages = 0
			turn.Take(w, func(most int) int {
				messages, w.interests = messages+most, w.interests+uint64(most*c.interestsInMessage)
				return most
			})
		}
		if messages != c.messages {
			t.Errorf("%s: a turn took %d messages, want %d", name, messages, c.messages)
		}
	}
}
