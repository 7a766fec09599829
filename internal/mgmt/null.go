package mgmt

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// NullID is the face that swallows whatever is routed to it, as in NFD.
const NullID face.ID = 255

// OpenNullFaces opens the null face, and the like one whose ID marks Data from the content store.
func OpenNullFaces(c plane.Exclusive) {
	open := func(id face.ID, uri string) {
		c.AddFace(&face.Face{ID: id, RemoteURI: uri, LocalURI: uri, Transport: nullTransport{}, Local: true,
			Options: face.Options{Persistency: face.Permanent}})
	}
	open(face.ContentStoreID, "contentstore://")
	open(NullID, "null://")
}

type nullTransport struct{}

func (nullTransport) Send(int, []byte, []byte) drop.Reason { return drop.None }
func (nullTransport) Close()                               {}

func isNull(f *face.Face) bool { return f.ID == NullID || f.ID == face.ContentStoreID }
