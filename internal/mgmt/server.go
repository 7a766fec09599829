// Package mgmt serves NFD's management protocol under /localhost/nfd, as an
// application inside the engine.
//
// A privileged face may send any command. Any other local face may read
// datasets, and send the commands that concern only itself or that its
// signature authorizes.
package mgmt

import (
	"fmt"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
)

// Server answers commands and serves datasets. Use it on the control plane.
type Server struct {
	engine  *forward.Engine
	faces   FaceFactory
	app     *plane.App
	prefix  ndn.Name
	version string
	started time.Time

	commands  map[string]Command // by module/verb
	datasets  map[string]Dataset
	snapshots snapshots
	events    eventStream
	encoded   [ndn.MaxPacketSize]byte // the latest reply, which App.Put copies

	access   cert.Access
	verifier *trust.Service
	replays  trust.ReplayGuard

	keeper         Keeper // may be nil
	bytesPerPacket int
}

// Command handles one verb. It must call one of the request's replies, at once or later.
type Command struct {
	Run func(c plane.Exclusive, r *Request)
	// ForAnyApp lets unprivileged faces in. Run must then check what they ask for.
	ForAnyApp bool
	// The fields that the command needs, and those that it takes besides, by NFD's names.
	// It is refused if it has any other, unless both are nil.
	Needs, Takes []string
}

// Request is a command that has arrived.
type Request struct {
	Path string // module/verb
	control.Parameters
	Face       *face.Face // the requester's
	Privileged bool
	Interest   *ndn.Interest
	server     *Server
	replayed   func(plane.Exclusive, control.Response)
}

// New starts management. Without a factory, no face can be created.
func New(c plane.Exclusive, engine *forward.Engine, faces FaceFactory, version string) (*Server, error) {
	s := &Server{engine: engine, faces: faces, version: version, started: c.Wall().Add(-c.Now()),
		app: plane.OpenApp(c, "", face.ManagementID), prefix: ndn.MustName("/localhost/nfd"),
		commands: map[string]Command{}, datasets: map[string]Dataset{}}
	s.app.OnInterest = s.receive
	s.addFaceModule()
	s.addRouteModules()
	s.addFIBModule()
	s.addImportModule(c)
	s.addStrategyModule()
	s.addCSModule()
	s.AddDataset("status/general", Snapshot(s.generalStatus))
	c.Observe(s)
	return s, s.app.Serve(c, s.prefix)
}

// AddCommand serves /localhost/nfd/MODULE/VERB, given as "module/verb".
func (s *Server) AddCommand(path string, command Command) { s.commands[path] = command }

// AddDataset serves /localhost/nfd/MODULE/VERB, given as "module/verb".
func (s *Server) AddDataset(path string, dataset Dataset) { s.datasets[path] = dataset }

func (s *Server) receive(c plane.Exclusive, p *plane.Packet) {
	name, requester := p.Interest.Name, c.Face(face.ID(p.IncomingFaceID))
	remote := s.access.Localhop != nil && name.HasPrefix(ndn.MustName(LocalhopPrefix+"/rib"))
	if requester == nil || !name.HasPrefix(s.prefix) && !remote {
		return
	}
	path := name.At(2).String() + "/" + name.At(3).String()
	r := &Request{Path: path, Face: requester, Privileged: requester.Privileged, Interest: &p.Interest, server: s}
	if command, ok := s.commands[path]; ok {
		s.execute(c, command, r)
	} else if remote {
		r.Forbid(c)
	} else if dataset, ok := s.datasets[path]; ok {
		s.serveDataset(c, dataset, r)
	} else if path == "faces/events" {
		s.serveEvent(c, r.Interest)
	} else {
		r.Refuse(c, control.StatusUnsupported, "there is no such command or dataset")
	}
}

func (s *Server) execute(c plane.Exclusive, command Command, r *Request) {
	name := r.Interest.Name
	encoded := name.At(4)
	switch {
	case !isSigned(r.Interest):
		r.Refuse(c, control.StatusForbidden, "a command must be signed")
	case encoded.Type != ndn.TypeParametersDigest && r.Decode(encoded.Value) != nil:
		r.Refuse(c, control.StatusMalformed, "the command's parameters are malformed")
	case command.unfit(&r.Parameters) != "":
		r.Refuse(c, control.StatusMalformed, "%s", command.unfit(&r.Parameters))
	default:
		s.authorize(c, command, r)
	}
}

// isSigned recognises both forms of command. The older one ends in four
// components: time, nonce, SignatureInfo and SignatureValue.
func isSigned(command *ndn.Interest) bool {
	_, err := ndn.Unwrap(command.Name.At(-1).Value, ndn.TypeSignatureValue)
	return command.SignatureValue != nil || err == nil && command.Name.Len() >= 9
}

// Reply answers with any status.
func (r *Request) Reply(c plane.Exclusive, response control.Response) {
	if r.replayed != nil {
		r.replayed(c, response)
		return
	}
	const roomForTheRest = 1000
	maxText := max(ndn.MaxPacketSize-roomForTheRest-len(r.Interest.Name), 500) // it may quote the request
	response.Text = response.Text[:min(len(response.Text), maxText)]
	r.server.put(c, ndn.Data{Name: r.Interest.Name, Content: response.Encode()})
}

// Refuse answers with a failure.
func (r *Request) Refuse(c plane.Exclusive, code uint64, format string, args ...any) {
	r.Reply(c, control.Response{Code: code, Text: fmt.Sprintf(format, args...)})
}

// Forbid answers a requester that may not do what it asks.
func (r *Request) Forbid(c plane.Exclusive) {
	r.Refuse(c, control.StatusForbidden, "authorization rejected")
}

// Lacks refuses the request, and returns true, if a required parameter is not present.
func (r *Request) Lacks(c plane.Exclusive, parameter string, present bool) bool {
	if !present {
		r.Refuse(c, control.StatusMalformed, "the command needs %s", parameter)
	}
	return !present
}

// TargetID returns the ID of the face that the command names; 0 or none means the requester's.
func (r *Request) TargetID() uint64 {
	if id := control.Or(r.FaceID, 0); id != 0 {
		return id
	}
	return uint64(r.Face.ID)
}

// MayTouchTarget reports whether the requester is privileged or names its own face.
func (r *Request) MayTouchTarget() bool { return r.Privileged || r.TargetID() == uint64(r.Face.ID) }

// findFace returns an open face by an ID from the wire, or nil.
func findFace(c plane.Exclusive, id uint64) *face.Face {
	if id != uint64(face.ID(id)) {
		return nil
	}
	return c.Face(face.ID(id))
}

// freshness is that of every answer, as in NFD.
const freshness = time.Second

// put answers from the management face. A name so long that no answer fits gets none.
func (s *Server) put(c plane.Exclusive, data ndn.Data) {
	data.Freshness = freshness
	if wire, err := data.EncodeInto(s.encoded[:], nil); err == nil {
		s.app.Put(c, wire, ndn.Headers{NoCache: true})
	}
}

// Report implements plane.Reporter.
func (s *Server) Report(c plane.Exclusive, r *plane.Report) {
	r.Table("dataset_snapshots", s.snapshots.usage(c))
	r.Table("command_signers", s.replays.Usage())
}
