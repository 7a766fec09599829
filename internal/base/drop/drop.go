// Package drop names every reason for which a packet is discarded or refused.
package drop

// Reason is why a packet was dropped. Its String is a metric label.
type Reason uint8

// The reasons. docs/metrics.md explains each.
const (
	None Reason = iota

	// Links.
	MalformedFrame
	MalformedPacket
	BadFragment
	ReassemblyLimit
	ReassemblyTimeout
	OverMTU
	FaceDown
	FaceLimit
	SendQueueFull
	SendError
	ReceiveQueueFull
	DuplicateFrame
	Unacknowledged
	LinkRefused

	// Forwarding.
	Scope
	HopLimit
	Loop
	NoRoute
	PITFull
	UnsolicitedData
	UnexpectedNack
	ControlQueueFull
	VerifyQueueFull
	TraceLimit

	// Self-learning.
	FloodLimit

	// Routing and ICM.
	RoutingRefused
	PushRefused
	PushDuplicate
	PushLimit

	// Multicast.
	MARTFull
	OutOfWindow
	NotUpstream
	DuplicateObject
	UnverifiedObject

	// Count is one more than the last reason.
	Count
)

func (r Reason) String() string {
	return [Count]string{
		None:              "none",
		MalformedFrame:    "malformed_frame",
		MalformedPacket:   "malformed_packet",
		BadFragment:       "bad_fragment",
		ReassemblyLimit:   "reassembly_limit",
		ReassemblyTimeout: "reassembly_timeout",
		OverMTU:           "over_mtu",
		FaceDown:          "face_down",
		FaceLimit:         "face_limit",
		SendQueueFull:     "send_queue_full",
		SendError:         "send_error",
		ReceiveQueueFull:  "receive_queue_full",
		DuplicateFrame:    "duplicate_frame",
		Unacknowledged:    "unacknowledged",
		LinkRefused:       "link_refused",
		Scope:             "scope",
		HopLimit:          "hop_limit",
		Loop:              "loop",
		NoRoute:           "no_route",
		PITFull:           "pit_full",
		UnsolicitedData:   "unsolicited_data",
		UnexpectedNack:    "unexpected_nack",
		ControlQueueFull:  "control_queue_full",
		VerifyQueueFull:   "verify_queue_full",
		TraceLimit:        "trace_limit",
		FloodLimit:        "flood_limit",
		RoutingRefused:    "routing_refused",
		PushRefused:       "push_refused",
		PushDuplicate:     "push_duplicate",
		PushLimit:         "push_limit",
		MARTFull:          "mart_full",
		OutOfWindow:       "out_of_window",
		NotUpstream:       "not_upstream",
		DuplicateObject:   "duplicate_object",
		UnverifiedObject:  "unverified_object",
	}[r]
}

// IsLimit reports whether the reason is a limit that an operator may want to
// raise, and so is worth a log line.
func (r Reason) IsLimit() bool {
	switch r {
	case PushLimit, ReassemblyLimit, FaceLimit, SendQueueFull, ReceiveQueueFull, PITFull, MARTFull, ControlQueueFull, VerifyQueueFull, FloodLimit:
		return true
	}
	return false
}

// Counts holds a count for each reason.
type Counts [Count]uint64
