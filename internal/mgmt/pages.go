package mgmt

import (
	"encoding/json"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// One page is one pause of forwarding, so both what it holds and what it looks at are bounded.
const (
	placesPerPage  = 2048
	pageBytes      = 7000
	maxListedName  = 1000 // as a URI it may be three times as long
	maxListedFaces = 64
)

// ServeListings adds the commands that list the PIT and the content store.
func (s *Server) ServeListings() {
	s.AddCommand(control.ListPITCommand, paged(s.listPIT))
	s.AddCommand(control.ListCSCommand, paged(listCS))
}

// paged makes a command of a function that adds entries to a page until it is full, and returns the next cursor.
func paged(list func(c plane.Exclusive, r *Request, asked control.PageRequest, add func(entry any) bool) table.ListCursor) Command {
	return Command{Run: func(c plane.Exclusive, r *Request) {
		var asked control.PageRequest
		if r.Lacks(c, "a prefix and a cursor in JSON", json.Unmarshal(r.Interest.Parameters, &asked) == nil) {
			return
		}
		page, room := control.Page[json.RawMessage]{Entries: []json.RawMessage{}}, pageBytes
		page.Next = uint64(list(c, r, asked, func(entry any) bool {
			encoded, _ := json.Marshal(entry) // nothing in an entry can fail to encode
			room -= len(encoded) + 1
			if room >= 0 {
				page.Entries = append(page.Entries, encoded)
			}
			return room >= 0
		}))
		content, _ := json.Marshal(page)
		r.replyInPrivate(c, content)
	}}
}

// replyInPrivate goes round the PIT, where another user's Interest with CanBePrefix could be waiting for the reply.
func (r *Request) replyInPrivate(c plane.Exclusive, content []byte) {
	data := ndn.Data{Name: r.Interest.Name, Content: content}
	wire, err := data.Encode(nil)
	if err != nil {
		r.Refuse(c, control.StatusNameTooLong, "the name is too long")
		return
	}
	c.Send(r.Face, wire, ndn.Headers{})
	r.OK(c, control.Parameters{}) // ends the command's PIT entry
}

func listedName(name ndn.Name) control.ListedName {
	size := 0
	for rest := []byte(name); len(rest) > 0; size = len(name) - len(rest) {
		_, _, rest, _ = ndn.Next(rest)
		if len(name)-len(rest) > maxListedName {
			break
		}
	}
	return control.ListedName{Name: name[:size], Cut: size < len(name)}
}

func (s *Server) listPIT(c plane.Exclusive, r *Request, asked control.PageRequest, add func(any) bool) table.ListCursor {
	return s.engine.ListPIT(table.ListCursor(asked.Cursor), placesPerPage, asked.Prefix, func(name ndn.Name, entry table.Pending) bool {
		if name.Equal(r.Interest.Name) {
			return true
		}
		listed := control.PendingInterest{ListedName: listedName(name), CanBePrefix: entry.CanBePrefix, MustBeFresh: entry.MustBeFresh,
			From: []uint32{}, To: []uint32{}}
		note := func(faces *[]uint32, id uint32) {
			if len(*faces) < maxListedFaces {
				*faces = append(*faces, id)
			} else {
				listed.More++
			}
		}
		for in := range entry.Ins() {
			note(&listed.From, in.Face)
			listed.Age, listed.ExpiresIn = max(listed.Age, c.Now()-in.Arrived), max(listed.ExpiresIn, in.Expires-c.Now())
		}
		for out := range entry.Outs() {
			if out.Nacked {
				note(&listed.Nacked, out.Face)
			} else if out.Awaited(c.Now()) {
				note(&listed.To, out.Face)
			}
		}
		return add(listed)
	})
}

func listCS(c plane.Exclusive, _ *Request, asked control.PageRequest, add func(any) bool) table.ListCursor {
	return c.CS().List(table.ListCursor(asked.Cursor), placesPerPage, asked.Prefix, func(name ndn.Name, packet table.Cached) bool {
		return add(control.CachedData{ListedName: listedName(name), Bytes: packet.Bytes, Face: packet.Source,
			Age: c.Now() - packet.Stored, FreshFor: max(packet.FreshUntil-c.Now(), 0)})
	})
}
