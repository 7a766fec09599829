package control

import "ndnfwd/internal/ndn"

// Group is a multicast group as one forwarder sees it. The groups of all
// strategies are served as one JSON list under /localhost/nfd/fwd/groups.
type Group struct {
	Name     ndn.Name      `json:"name"`              // the group's
	Strategy string        `json:"strategy"`          // its short name, such as gram
	Objects  uint64        `json:"objects"`           // that have passed
	Counter  *uint64       `json:"counter,omitzero"`  // of the latest object
	Upstream *GroupFace    `json:"upstream,omitzero"` // toward the source
	Distance *uint64       `json:"distance,omitzero"` // to the source
	Refusal  string        `json:"refusal,omitzero"`  // the last cause of a refusal, until a new object comes
	Tree     *Tree         `json:"tree,omitzero"`     // of an ICM group
	Members  []GroupMember `json:"members"`           // the faces that have joined
}

// GroupFace is a face that a group uses.
type GroupFace struct {
	FaceID uint64 `json:"face"`   // the face's number
	URI    string `json:"remote"` // the remote end, such as udp4://192.0.2.1:6363
}

// GroupMember is a face that has joined a group.
type GroupMember struct {
	GroupFace
	Role      string `json:"role"`       // such as receiver or router
	ExpiresMs int64  `json:"expires_ms"` // -1 if it lasts as long as its face
}

// The roles of a GroupMember.
const (
	RoleReceiver = "receiver"
	RoleRouter   = "router"
)
