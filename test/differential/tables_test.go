package differential

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

func asJSON(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

// describeResponse leaves out the text, which is each forwarder's own.
func (s *side) describeResponse(response control.Response) []string {
	text := fmt.Sprint(response.Code)
	if body := response.Body; body != nil {
		if body.FaceID != nil {
			text += " " + s.label(*body.FaceID)
			body.FaceID = nil
		}
		text += " " + asJSON(body)
	}
	return []string{text}
}

// routes returns the RIB under a prefix.
func (s *side) routes(under ndn.Name) []control.RIBEntry {
	return slices.DeleteFunc(list[control.RIBEntry](s, "rib/list"), func(e control.RIBEntry) bool { return !e.Prefix.HasPrefix(under) })
}

func (s *side) describeRoutes(entries []control.RIBEntry) (lines []string) {
	for _, entry := range entries {
		for _, r := range entry.Routes {
			left := control.Or(r.Expiration, 0).Round(time.Hour)
			lines = append(lines, fmt.Sprint(entry.Prefix, " ", s.label(r.FaceID), " origin=", r.Origin, " cost=", r.Cost, " flags=", r.Flags, " left=", left))
		}
	}
	slices.Sort(lines)
	return lines
}

func (s *side) describeHop(prefix ndn.Name, face, cost uint64) string {
	return fmt.Sprint(prefix, " ", s.label(face), " cost=", cost)
}

func (s *side) nextHops(under ndn.Name) (lines []string) {
	for _, entry := range list[control.FIBEntry](s, "fib/list") {
		if !entry.Prefix.HasPrefix(under) {
			continue
		}
		if len(entry.NextHops) == 0 {
			lines = append(lines, fmt.Sprint(entry.Prefix, " is empty"))
		}
		for _, hop := range entry.NextHops {
			lines = append(lines, s.describeHop(entry.Prefix, hop.FaceID, hop.Cost))
		}
	}
	slices.Sort(lines)
	return lines
}

// impliedNextHops is the FIB that a RIB stands for, by the rules of NFD's RIB management.
func (s *side) impliedNextHops(rib []control.RIBEntry) (lines []string) {
	longestFirst := slices.SortedFunc(slices.Values(rib), func(a, b control.RIBEntry) int { return len(b.Prefix) - len(a.Prefix) })
	for _, entry := range rib {
		costs := map[uint64]uint64{}
		for _, source := range longestFirst {
			if !entry.Prefix.HasPrefix(source.Prefix) {
				continue
			}
			captured := false
			for _, r := range slices.SortedFunc(slices.Values(source.Routes), func(a, b control.Route) int { return int(a.Cost) - int(b.Cost) }) {
				captured = captured || r.Flags&control.RouteCapture != 0
				if _, nearer := costs[r.FaceID]; !nearer && (source.Prefix.Equal(entry.Prefix) || r.Flags&control.RouteChildInherit != 0) {
					costs[r.FaceID] = r.Cost
				}
			}
			if captured {
				break
			}
		}
		for face, cost := range costs {
			lines = append(lines, s.describeHop(entry.Prefix, face, cost))
		}
	}
	slices.Sort(lines)
	return lines
}

func (s *side) strategies(under ndn.Name) (lines []string) {
	for _, choice := range list[control.StrategyChoice](s, "strategy-choice/list") {
		if choice.Prefix.HasPrefix(under) || len(choice.Prefix) == 0 {
			lines = append(lines, fmt.Sprint(choice.Prefix, " ", choice.Strategy))
		}
	}
	slices.Sort(lines)
	return lines
}

// passing is what the kernel or the test's temporary folder puts in a URI.
var passing = regexp.MustCompile(`(fd://|tcp4://127.0.0.1:)\d{1,5}\b|unix://[^"]*`)

// faces lists the sequence's faces.
func (s *side) faces() (lines []string) {
	for _, f := range list[control.FaceStatus](s, "faces/list") {
		number := slices.Index(s.ids, f.ID)
		if number < 0 {
			continue
		}
		f.ID = 0
		if f.Expiration != nil {
			*f.Expiration = f.Expiration.Round(time.Minute)
		}
		if number == nullFace { // its counters run on from earlier sequences
			f.PacketCounts, f.InBytes, f.OutBytes = control.PacketCounts{}, 0, 0
		}
		if number < ends { // each wraps, signs and returns tokens in its own way, so compare how far these are from the truth
			f.OutBytes -= s.ends[number].received.bytes
			f.OutData -= s.ends[number].received.data
		}
		lines = append(lines, labels[number]+" "+passing.ReplaceAllString(asJSON(f), "$1"))
	}
	slices.Sort(lines)
	return lines
}

// closingEvent reads the face events up to the one that tells of a face's end.
func (s *side) closingEvent(number int) []string {
	stream := ndn.MustName("/localhost/nfd/faces/events")
	interest := ndn.Interest{Name: stream, CanBePrefix: true, MustBeFresh: true}
	for {
		data := s.ask(s.manager, interest, nil)
		var event control.FaceEvent
		s.check(event.Decode(data.Content))
		if event.ID == s.ids[number] && event.Kind == control.FaceDestroyed {
			event.ID = 0
			return []string{asJSON(event)}
		}
		sequence, _ := data.Name.At(-1).Number(ndn.TypeSequenceNumber)
		interest = ndn.Interest{Name: stream.Append(ndn.Number(ndn.TypeSequenceNumber, sequence+1))}
	}
}
