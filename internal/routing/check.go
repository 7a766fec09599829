package routing

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// verdict is what checking a claim has found.
type verdict struct {
	statement
	chain     cert.Trusted
	stands    bool
	verifying bool
	problem   error // why it does not stand; nil until it has been judged
}

// SetCheckPrefixes says whether a prefix is believed only with a claim that leads to the anchors.
func (r *Router) SetCheckPrefixes(c plane.Exclusive, check bool) {
	if check != r.options.CheckPrefixes {
		r.options.CheckPrefixes = check
		r.trustNarrowed(c)
		r.touchAll(c)
	}
}

func (r *Router) verify(c plane.Exclusive, cl *claim) {
	if !r.options.CheckPrefixes || cl.bundle == nil || cl.size == 0 || cl.stands || cl.verifying {
		return
	}
	said, packet, offered, err := parseClaim(cl.bundle)
	if err != nil {
		cl.problem = err
		r.touchDoubted(c)
		return
	}
	var from face.ID
	if cl.source != nil {
		from = cl.source.Face.ID
	}
	cl.verifying = true
	queued := r.options.Trust.VerifyOffered(c, from, packet, offered, func(c plane.Exclusive, chain cert.Trusted, err error) {
		cl.verdict = verdict{statement: said, chain: chain, stands: err == nil && !cl.gone, problem: err}
		r.touchDoubted(c)
	})
	if !queued {
		c.After(time.Second, func(c plane.Exclusive) {
			cl.verifying = false
			r.verify(c, cl)
		})
	}
}

// trustNarrowed takes away the routes whose claims have fallen. New anchors may let others pass.
func (r *Router) trustNarrowed(c plane.Exclusive) {
	r.refreshCredentials(c)
	fallen := false
	plane.ForEach(c, slices.Clone(r.claims.all), step, func(c plane.Exclusive, cl *claim) {
		if !cl.stands {
			r.verify(c, cl)
			return
		}
		cl.problem = r.options.Trust.Stands(c, cl.chain)
		cl.stands = cl.problem == nil
		fallen = fallen || !cl.stands
	}, func(c plane.Exclusive) {
		if fallen {
			r.touchAll(c)
		}
	})
}

// judge decides whether a neighbour's advert may be used.
func (r *Router) judge(c plane.Exclusive, rt *route, p *peer) {
	heard := p.heard
	p.doubted = false
	if !r.options.CheckPrefixes || rt.group != nil || heard.anchor == "" || heard.anchor == r.name {
		return
	}
	adjacent := heard.anchor == p.name
	cl := r.obtain(c, heard.claim)
	if cl.proves(heard.anchor, rt.prefix) && (adjacent || heard.distance > 0) {
		return
	}
	// A neighbour has proved its own key in the handshake, which is all that one of the first protocol can do.
	if adjacent && p.Chain.Certificate != nil && rt.name().HasPrefix(r.options.Trust.Snapshot().Scope(p.Chain.Certificate)) {
		return
	}
	awaited := cl != nil && !cl.stands && cl.problem == nil
	// While an anchor's new claim is on its way, the one before it holds.
	p.doubted = !awaited || !r.proofs[rt].proves(heard.anchor, rt.prefix) || !adjacent && heard.distance == 0
	if heard.claim != 0 && !rt.doubted {
		rt.doubted, r.doubted = true, append(r.doubted, rt)
	}
	if !awaited {
		r.noteUnproved(c, rt, p, cl)
	}
}

func (cl *claim) proves(anchor, prefix string) bool {
	return cl != nil && cl.stands && cl.covers(anchor, prefix)
}

// keepProof remembers the claim on which the selected route rests.
func (r *Router) keepProof(rt *route) {
	selected := rt.nearest.selected
	if !r.options.CheckPrefixes || selected.claim == 0 {
		delete(r.proofs, rt)
	} else if cl := r.claims.byID[selected.claim]; cl != nil && cl.stands {
		r.proofs[rt] = cl
	}
}

// touchDoubted has the routes that wait for a claim worked out again.
func (r *Router) touchDoubted(c plane.Exclusive) {
	for _, rt := range r.doubted {
		rt.doubted = false
		r.touch(c, rt)
	}
	r.doubted = nil
}

// noteUnproved counts and reports an advert once, however often it is judged.
func (r *Router) noteUnproved(c plane.Exclusive, rt *route, p *peer, cl *claim) {
	if p.refused {
		return
	}
	p.refused = true
	r.counts.unproved++
	why := "it shows no certificate that covers the prefix"
	if cl != nil && cl.problem != nil {
		why = cl.problem.Error()
	}
	r.unproved, r.unprovedAt = fmt.Sprintf("%v is not believed of the router %v: %s", rt.name(), ndn.Name(p.heard.anchor), why), c.Now()
	r.warn(c, r.unproved)
}
