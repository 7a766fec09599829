package client

import (
	"context"

	"ndnfwd/internal/ndn/control"
)

// ReportOutcome is what the forwarder found when it checked reported Data: a Verdict, and the Reason for it.
//
// Its fields:
//
//	Verdict  ReportVerdict  ReportBogus, ReportValid or ReportUnverifiable
//	Reason   string         in words
//
// Its methods:
//
//	String() string
//	    String returns the verdict, then a colon and the reason if there is one.
type ReportOutcome = control.ReportOutcome

// The verdicts on a report. Only ReportBogus changes anything.
const (
	ReportBogus        = control.ReportBogus
	ReportValid        = control.ReportValid
	ReportUnverifiable = control.ReportUnverifiable
)

// ReportBogus tells a self-learning forwarder that the Data of exactly this
// name failed the application's own check. The forwarder verifies it by the
// producer's trust schema. If it is bogus, each forwarder on its path purges it
// and shuts its source out, and the application may ask for it again.
func (c *Client) ReportBogus(ctx context.Context, name Name) (ReportOutcome, error) {
	content, err := c.sendCommand(ctx, control.ReportCommand, &Parameters{Name: name}, nil)
	if err != nil {
		return ReportOutcome{}, err
	}
	var response control.Response
	if response.Decode(content) != nil || response.Code != control.StatusOK {
		if _, err := parseResponse(content); err != nil {
			return ReportOutcome{}, err
		}
	}
	return control.ParseReportOutcome(response.Text)
}
