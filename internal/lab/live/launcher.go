// Package live runs a scenario on real daemons. The applications are the
// simulator's, on its event queue, which here follows the clock; each has a socket
// to its node's daemon. A launcher, such as fwd-mininet, makes the network and its faults.
package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"ndnfwd/internal/lab/scenario"
)

// Launcher is the connection to the program that makes networks. Each request is a line of JSON, and so is its reply.
type Launcher struct {
	requests *json.Encoder
	replies  *json.Decoder
}

// NewLauncher takes the connection.
func NewLauncher(connection io.ReadWriter) *Launcher {
	return &Launcher{json.NewEncoder(connection), json.NewDecoder(connection)}
}

// request has one of its fields.
type request struct {
	Start *scenario.Layout `json:"start,omitempty"`
	Event *int             `json:"event,omitempty"` // of that layout
	Stop  bool             `json:"stop,omitempty"`
}

// site is a network that has been started, in the layout's order.
type site struct {
	Nodes []struct {
		PID    int    `json:"pid"`    // of a process in the node's network namespace
		Socket string `json:"socket"` // empty for a bridge
	} `json:"nodes"`
	Ends    [][2]linkEnd `json:"ends"`
	Metrics string       `json:"metrics"`      // the address inside each node
	Header  uint64       `json:"header_bytes"` // that the transport adds to a frame
}

type linkEnd struct {
	Node      int          `json:"node"`
	Interface string       `json:"interface"`
	MAC       string       `json:"mac"`
	Address   netip.Prefix `json:"address"`
}

type reply struct {
	Error    string   `json:"error"`
	Warnings []string `json:"warnings"` // of a stop
	site
}

func (l *Launcher) ask(r request) (*reply, error) {
	var answer reply
	err := l.requests.Encode(r)
	if err == nil {
		err = l.replies.Decode(&answer)
	}
	if err != nil {
		return nil, fmt.Errorf("the launcher is gone: %w", err)
	}
	if answer.Error != "" {
		return nil, errors.New(answer.Error)
	}
	return &answer, nil
}
