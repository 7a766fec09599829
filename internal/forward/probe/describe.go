package probe

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/trace"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// Bounds of an answer.
const (
	maxLinks = 64
	maxNotes = 6
	maxText  = 500
)

// describe says what would become of an Interest here.
func (r *Responder) describe(c plane.Exclusive, p *plane.Packet, forecast *forward.Forecast) *trace.Answer {
	a := &trace.Answer{Forwarder: r.id, Name: clip(r.node.TraceName()), Strategy: forecast.Strategy.At(3).String(),
		Manner: string(forecast.Manner),
		PIT:    trace.PIT{Entries: forecast.PIT.Entries, Limit: forecast.PIT.Limit.Entries, Refuses: !forecast.Admitted}}
	_, a.Cached = c.CS().Find(nil, &p.Interest, &p.Name, c.Now())
	_, a.FreshUnder = c.CS().Find(nil, &ndn.Interest{CanBePrefix: true, MustBeFresh: true}, &p.Name, c.Now())
	ping := c.HashKey().Hashed(p.Interest.Name.Append(ndn.Generic("ping")))
	a.Ping = slices.ContainsFunc(c.Lookup(ping), func(hop table.NextHop) bool { return hop.PrefixLen == ping.Len() })

	hops := slices.Clone(c.Lookup(&p.Name))
	for _, out := range forecast.Faces[:min(len(forecast.Faces), maxLinks)] {
		a.Next = append(a.Next, describeLink(c, out, hops))
	}
	if len(a.Next) == 0 {
		a.Obstacle = clip(cmp.Or(whyUnusable(c, p, hops), forecast.Obstacle, "no route matches the name"))
	}
	if len(a.Next) == 0 || forecast.Manner == strategy.Flood {
		a.Notes = r.node.Troubles(c, p.Face.Local)
		a.Notes = a.Notes[:min(len(a.Notes), maxNotes)]
		if served := r.served.describe(p.Interest.Name, p.Face.Local); served != "" {
			a.Notes = append(a.Notes, served)
		}
		for i := range a.Notes {
			a.Notes[i] = clip(a.Notes[i])
		}
	}
	return a
}

func clip(text string) string {
	if len(text) > maxText {
		return strings.ToValidUTF8(text[:maxText], "") + "..."
	}
	return text
}

func describeLink(c plane.Exclusive, out *face.Face, hops []table.NextHop) trace.Link {
	link := trace.Link{Face: out.ID, URI: clip(out.RemoteURI), Shared: out.LinkType != face.PointToPoint}
	registered := false
	if i := slices.IndexFunc(hops, func(hop table.NextHop) bool { return hop.Face == out.ID }); i >= 0 {
		link.Prefix, registered = &hops[i].PrefixLen, control.Origin(hops[i].Origin) == control.OriginApp
	}
	if out.Local {
		// TCP on loopback is local too, and may lead to another forwarder.
		tcp, accepted := strings.HasPrefix(out.RemoteURI, "tcp"), out.Persistency == face.OnDemand
		link.Producer, link.Local = !tcp && !link.Discards() || accepted && registered, tcp && accepted
	}
	if in := out.Totals().In; in.Frames > 0 {
		link.Quiet = new(c.Now() - in.Last)
	}
	return link
}

// whyUnusable says what is wrong with the cheapest route, or is empty if there is none or nothing is.
func whyUnusable(c plane.Exclusive, p *plane.Packet, hops []table.NextHop) string {
	for _, hop := range hops {
		out := c.Face(hop.Face)
		route := fmt.Sprintf("its route for %v leads to face %d (%s)", p.Name.Prefix(hop.PrefixLen), out.ID, out.RemoteURI)
		switch {
		case !out.Up():
			return route + ", which is down: " + whyDown(out)
		case out == p.Face && len(hops) == 1:
			return route + ", which is the way back"
		case out != p.Face && !plane.MayForward(p.Interest.Name, p.Face, out):
			return route + ", which is outside the name's scope"
		}
	}
	return ""
}

func whyDown(f *face.Face) string {
	if f.Faults&face.NoCarrier != 0 {
		return cmp.Or(f.Problem, "its interface has no carrier, or is gone")
	}
	return cmp.Or(f.Problem, "its peer does not answer") + "; check that a forwarder listens there, and that no firewall blocks its port"
}
