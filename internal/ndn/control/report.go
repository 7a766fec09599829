package control

import (
	"fmt"
	"strings"
)

// ReportCommand reports the Data of a Name as bogus. Any local application may
// send it. The reply's text is a ReportOutcome's.
const ReportCommand = "fwd/report"

// ReportVerdict is what a forwarder found when it checked reported Data.
type ReportVerdict string

// The verdicts. Only ReportBogus changes anything.
const (
	ReportBogus        ReportVerdict = "bogus"
	ReportValid        ReportVerdict = "valid"
	ReportUnverifiable ReportVerdict = "unverifiable"
)

// ReportOutcome is the answer to a report of bogus Data.
type ReportOutcome struct {
	Verdict ReportVerdict `json:"verdict"`         // ReportBogus, ReportValid or ReportUnverifiable
	Reason  string        `json:"reason,omitzero"` // in words
}

// String returns the verdict, then a colon and the reason if there is one.
func (o ReportOutcome) String() string {
	return strings.TrimSuffix(string(o.Verdict)+": "+o.Reason, ": ")
}

// ParseReportOutcome reads what String wrote.
func ParseReportOutcome(text string) (ReportOutcome, error) {
	word, reason, _ := strings.Cut(text, ": ")
	if verdict := ReportVerdict(word); verdict == ReportBogus || verdict == ReportValid || verdict == ReportUnverifiable {
		return ReportOutcome{verdict, reason}, nil
	}
	return ReportOutcome{}, fmt.Errorf("the forwarder's verdict %q is unknown", word)
}
