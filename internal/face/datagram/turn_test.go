package datagram

import (
	"slices"
	"testing"

	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/ndn"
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

func TestAGroupsObjectIsToldFromOtherFrames(t *testing.T) {
	data := func(name string, size int) []byte {
		return ndn.TLV(ndn.TypeData, slices.Concat(ndn.TLV(ndn.TypeName, ndn.MustName(name)), ndn.TLV(ndn.TypeContent, make([]byte, size))))
	}
	fragment := func(index uint64, part []byte) []byte {
		return (&ndn.Frame{HasSequence: true, FragIndex: index, FragCount: 2, Fragment: part}).Append(nil)
	}
	large := data("/group/seq=7", 2000)
	for name, c := range map[string]struct {
		frame []byte
		want  bool
	}{
		"object": {data("/group/seq=7", 10), true}, "its first fragment": {fragment(0, large[:1000]), true},
		"a name that is cut off": {fragment(0, large[:7]), true}, "one byte": {fragment(0, large[:1]), true},
		"segment": {data("/seq=1/seg=7", 2000), false}, "later fragment": {fragment(1, large), false}, "idle": {[]byte{100, 0}, false},
	} {
		if beginsObject(c.frame) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}
