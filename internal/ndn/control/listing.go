package control

import (
	"time"

	"ndnfwd/internal/ndn"
)

// The commands that list the PIT and the content store a page at a time. They are commands, not
// datasets, since only managers may see what others ask for. Their ApplicationParameters are a
// PageRequest, and their reply is a Page, both in JSON.
const (
	ListPITCommand = "fwd/pit"
	ListCSCommand  = "fwd/cs"
)

// PageRequest asks for the entries on and under a prefix, from a cursor. The first cursor is 0.
type PageRequest struct {
	Prefix ndn.Name `json:"prefix"`
	Cursor uint64   `json:"cursor"`
}

// Page is some entries, perhaps none. An entry that lasts throughout a listing is on exactly one of its pages.
type Page[T any] struct {
	Entries []T    `json:"entries"`
	Next    uint64 `json:"next"` // the next page's cursor, or 0 after the last
}

// ListedName is an entry's name, or the start of one that is too long for a page.
type ListedName struct {
	Name ndn.Name `json:"name"`
	Cut  bool     `json:"name_cut,omitzero"`
}

// PendingInterest is an entry of the PIT.
type PendingInterest struct {
	ListedName
	CanBePrefix bool          `json:"can_be_prefix"`       // Data with a longer name will do
	MustBeFresh bool          `json:"must_be_fresh"`       // stale Data in a cache will not do
	Age         time.Duration `json:"age_ns"`              // since it came
	ExpiresIn   time.Duration `json:"expires_in_ns"`       // the lifetime that is left
	From        []uint32      `json:"from"`                // the faces that wait
	To          []uint32      `json:"to"`                  // the faces that may still answer
	Nacked      []uint32      `json:"nacked,omitempty"`    // the faces that have refused
	More        int           `json:"more_faces,omitzero"` // that these lists had no room for
}

// CachedData is a packet in the content store.
type CachedData struct {
	ListedName
	Bytes    int           `json:"bytes"`        // of the whole packet
	Age      time.Duration `json:"age_ns"`       // since it came
	FreshFor time.Duration `json:"fresh_for_ns"` // 0 once it is stale
	Face     uint32        `json:"face"`         // that it came from
}

// DatasetWindow is how many segments behind its furthest a reader of a dataset can always ask for again.
const DatasetWindow = 128
