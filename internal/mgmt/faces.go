package mgmt

import (
	"cmp"
	"errors"
	"strings"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// FaceFactory is the driver's part in managing faces.
type FaceFactory interface {
	// CreateFace finds or makes a face, and calls done on the control plane, at once or later.
	CreateFace(c plane.Exclusive, remote face.URI, options face.Options, done FaceResult)
	// DefaultOptions are those of a face for which nothing is asked.
	DefaultOptions() face.Options
	// AllowsPersistency reports whether a face can be changed to have it.
	AllowsPersistency(f *face.Face, persistency face.Persistency) bool
	// Channels returns the URIs at which the driver listens.
	Channels() []string
}

// FaceResult is given the face and whether it was there already, or an error.
type FaceResult func(c plane.Exclusive, f *face.Face, existed bool, err error)

// ErrUnreachable marks a failure to resolve a host or to connect to it.
var ErrUnreachable = errors.New("the peer cannot be reached")

func (s *Server) addFaceModule() {
	settings := []string{"Flags", "Mask", "FacePersistency", "BaseCongestionMarkingInterval", "DefaultCongestionThreshold", "Mtu"}
	s.AddCommand("faces/update", Command{Run: s.updateFace, ForAnyApp: true, Takes: append([]string{"FaceId"}, settings...)})
	s.AddCommand("faces/destroy", Command{Run: destroyFace, Needs: []string{"FaceId"}})
	s.AddDataset("faces/list", func(ndn.Name) (Source, error) { return listFaces(control.FaceQueryFilter{}), nil })
	s.AddDataset("faces/query", func(arguments ndn.Name) (Source, error) {
		var filter control.FaceQueryFilter
		if filter.Decode(arguments.At(0).Value) != nil {
			return nil, errors.New("the filter is malformed")
		}
		return listFaces(filter), nil
	})
	if s.faces != nil {
		s.AddCommand("faces/create", Command{Run: s.createFace, Needs: []string{"Uri"}, Takes: append([]string{"LocalUri"}, settings...)})
		s.AddDataset("faces/channels", Snapshot(s.listChannels))
	}
}

func (s *Server) createFace(c plane.Exclusive, r *Request) {
	remote, err := face.ParseURI(r.URI)
	if _, unsupported := errors.AsType[face.UnsupportedSchemeError](err); unsupported {
		r.Refuse(c, control.StatusNotAcceptable, "%v", err)
		return
	}
	var local face.URI
	if err == nil && r.LocalURI != "" {
		local, err = face.ParseURI(r.LocalURI)
		if local.Scheme == "dev" {
			remote.Device = local.Host
		}
	}
	options := s.faces.DefaultOptions()
	options.Persistency = face.Persistent
	switch persistency := control.Or(r.Persistency, control.Persistent); {
	case err != nil:
		r.Refuse(c, control.StatusMalformed, "%v", err)
	case persistency != control.Persistent && persistency != control.Permanent:
		r.Refuse(c, control.StatusNotAcceptable, "a created face is persistent or permanent")
	case r.LocalURI != "" && local.Scheme != "dev":
		r.Refuse(c, control.StatusNotAcceptable, "a face's local address cannot be chosen; a LocalUri names an interface, as dev://NAME")
	case r.MTU != nil && strings.HasPrefix(remote.Scheme, "tcp"):
		r.Refuse(c, control.StatusNotAcceptable, "a TCP face has no MTU")
	case control.Or(r.MTU, face.MinMTU) < face.MinMTU:
		r.Refuse(c, control.StatusNotAcceptable, "the MTU must be at least %d", face.MinMTU)
	default:
		s.faces.CreateFace(c, remote, applyOptions(options, &r.Parameters), r.faceCreated)
	}
}

func (r *Request) faceCreated(c plane.Exclusive, f *face.Face, existed bool, err error) {
	if errors.Is(err, ErrUnreachable) {
		r.Refuse(c, control.StatusTimeout, "%v", err)
		return
	} else if err != nil {
		r.Refuse(c, control.StatusNotAcceptable, "%v", err)
		return
	}
	result := faceParameters(c, f)
	result.URI, result.LocalURI = f.RemoteURI, f.LocalURI
	if existed {
		r.Reply(c, control.Response{Code: control.StatusConflict, Text: "Face with remote URI already exists", Body: &result})
	} else {
		r.OK(c, result)
	}
}

func (s *Server) updateFace(c plane.Exclusive, r *Request) {
	onlyLocalFields := control.Or(r.Mask, 0)&^control.FaceLocalFields == 0 &&
		r.Persistency == nil && r.MTU == nil && r.CongestionInterval == nil && r.CongestionThreshold == nil
	f := findFace(c, r.TargetID())
	if !r.MayTouchTarget() || !r.Privileged && !onlyLocalFields || f != nil && isInternal(f) {
		r.Forbid(c)
		return
	}
	if f == nil {
		r.Refuse(c, control.StatusNotFound, "there is no face %d", r.TargetID())
		return
	}

	var invalid control.Parameters
	options := applyOptions(f.Options, &r.Parameters)
	if options.LocalFields && !f.Local {
		invalid.SetFlag(control.FaceLocalFields, true)
	}
	if p := r.Persistency; p != nil && *p != control.Persistency(f.Persistency) &&
		(*p > control.Permanent || s.faces == nil || !s.faces.AllowsPersistency(f, options.Persistency)) {
		invalid.Persistency = p
	}
	if r.MTU != nil && (*r.MTU < face.MinMTU || f.LinkMTU == 0) {
		invalid.MTU = r.MTU
	}
	if invalid.Flags != nil || invalid.Persistency != nil || invalid.MTU != nil {
		r.Reply(c, control.Response{Code: control.StatusConflict, Text: "Invalid properties specified", Body: &invalid})
		return
	}
	f.Options = options
	f.SettleOwner()
	r.OK(c, faceParameters(c, f))
}

func isInternal(f *face.Face) bool { return strings.HasPrefix(f.RemoteURI, "internal://") || isNull(f) }

func destroyFace(c plane.Exclusive, r *Request) {
	if r.Lacks(c, "FaceId", control.Or(r.FaceID, 0) != 0) {
		return
	}
	f := findFace(c, *r.FaceID)
	if f != nil && isInternal(f) {
		r.Refuse(c, control.StatusForbidden, "face %d is part of the forwarder", f.ID)
		return
	}
	r.OK(c, control.Parameters{FaceID: r.FaceID}) // first, in case the face is the requester's
	if f != nil {
		c.CloseFace(f)
	}
}

func flagsOf(o face.Options) (flags uint64) {
	for position, on := range [...]bool{o.LocalFields, o.Reliability, o.CongestionMarking} {
		if on {
			flags |= 1 << position
		}
	}
	return flags
}

func applyOptions(o face.Options, p *control.Parameters) face.Options {
	flags := p.ApplyFlags(flagsOf(o))
	o.LocalFields = flags&control.FaceLocalFields != 0
	o.Reliability = flags&control.FaceReliability != 0
	o.CongestionMarking = flags&control.FaceCongestionMarking != 0
	o.Persistency = face.Persistency(control.Or(p.Persistency, control.Persistency(o.Persistency)))
	o.MTU = int(min(control.Or(p.MTU, uint64(o.MTU)), ndn.MaxFrameSize))
	o.MarkingInterval = control.Or(p.CongestionInterval, o.MarkingInterval)
	o.CongestionThreshold = int(min(control.Or(p.CongestionThreshold, uint64(o.CongestionThreshold)), 1<<40))
	return o
}

func faceStatus(c plane.Exclusive, f *face.Face) control.FaceStatus {
	totals := f.Totals()
	status := control.FaceStatus{
		ID: uint64(f.ID), URI: f.RemoteURI, LocalURI: f.LocalURI, Flags: flagsOf(f.Options),
		Persistency: control.Persistency(f.Persistency), LinkType: control.LinkType(f.LinkType),
		CongestionInterval: new(f.MarkingInterval), CongestionThreshold: new(uint64(f.CongestionThreshold)),
		MTU:          new(uint64(min(cmp.Or(f.EffectiveMTU(), ndn.MaxPacketSize), ndn.MaxPacketSize))),
		PacketCounts: packetCounts(&totals), InBytes: totals.In.Bytes, OutBytes: totals.Out.Bytes,
	}
	if isNull(f) {
		status.CongestionInterval, status.CongestionThreshold = nil, nil
	}
	if f.Local {
		status.Scope = control.Local
	}
	if at, expires := f.IdleAt(); expires {
		status.Expiration = new(at - c.Now())
	}
	return status
}

func packetCounts(c *face.Counters) control.PacketCounts {
	return control.PacketCounts{InInterests: c.In.Interests, InData: c.In.Data, InNacks: c.In.Nacks,
		OutInterests: c.Out.Interests, OutData: c.Out.Data, OutNacks: c.Out.Nacks}
}

func faceParameters(c plane.Exclusive, f *face.Face) control.Parameters {
	status := faceStatus(c, f)
	return control.Parameters{FaceID: &status.ID, Flags: &status.Flags, Persistency: &status.Persistency,
		CongestionInterval: status.CongestionInterval, CongestionThreshold: status.CongestionThreshold, MTU: status.MTU}
}

func listFaces(filter control.FaceQueryFilter) Source {
	return func(run func(plane.Task)) ([]byte, bool) {
		var list []control.FaceStatus
		EachFace(run, func(c plane.Exclusive, f *face.Face) {
			if status := faceStatus(c, f); filter.Matches(&status) {
				list = append(list, status)
			}
		})
		return control.EncodeList(list), true
	}
}

func (s *Server) listChannels(plane.Exclusive) []byte {
	var list []control.ChannelStatus
	for _, uri := range s.faces.Channels() {
		list = append(list, control.ChannelStatus{LocalURI: uri})
	}
	return control.EncodeList(list)
}
