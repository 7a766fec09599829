package control

import "time"

// LinkStatus says whether a face can send. The dataset fwd/links has one for each face, in JSON.
type LinkStatus struct {
	FaceID uint64     `json:"face"`             // the face's number
	State  string     `json:"state"`            // up, no-carrier, disconnected, unreachable or silent
	Reason string     `json:"reason,omitempty"` // why the face is down
	BFD    *BFDStatus `json:"bfd,omitempty"`    // nil if no session watches the face
}

// BFDStatus is a face's liveness session.
type BFDStatus struct {
	State    string        `json:"state"`    // probing, up or down
	Age      time.Duration `json:"age_ns"`   // of the state
	Failures uint64        `json:"failures"` // how often the link has gone silent
	// While it is up: the timers that hold under traffic, whether the link is idle, and its measured delay.
	Interval  time.Duration `json:"interval_ns,omitzero"`
	Timeout   time.Duration `json:"timeout_ns,omitzero"`    // the silence after which the link has failed
	Idle      bool          `json:"idle,omitzero"`          // slower timers hold until the next packet
	RoundTrip time.Duration `json:"round_trip_ns,omitzero"` // as measured
}
