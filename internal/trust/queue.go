package trust

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// check is one packet on its way: admitted, then gathering certificates, then
// waiting for its owner's turn to have its signatures checked.
type check struct {
	cert.Chain
	from    face.ID
	owner   quota.Owner
	size    int
	network bool                // the schema is the network's
	offered []*cert.Certificate // that came with the packet
	done    func(c plane.Exclusive, signer cert.Trusted, err error)
}

// submit makes room for a check, and only then prepares and posts the task that starts it.
func (s *Service) submit(w plane.Worker, from face.ID, size int, prepare func(ck *check) plane.Task) bool {
	f := w.Face(from)
	var owner quota.Owner
	if f != nil {
		owner = f.Owner
	}
	if !s.reserve(owner, quota.Amount{Entries: 1, Bytes: size}) {
		w.Drop(f, drop.VerifyQueueFull)
		return false
	}
	ck := &check{from: from, owner: owner, size: size}
	posted := w.Post(prepare(ck))
	if !posted {
		s.release(ck)
	}
	return posted
}

func (s *Service) reserve(owner quota.Owner, more quota.Amount) bool {
	s.lock.Lock()
	defer s.lock.Unlock()
	admitted := s.admission.Admits(owner, more.Bytes)
	if admitted {
		s.admission.Add(owner, more)
	}
	return admitted
}

func (s *Service) release(ck *check) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.admission.Release(ck.owner, ck.size)
}

// gather extends a check's chain until it is whole, or waits for a certificate.
func (s *Service) gather(c plane.Exclusive, ck *check) {
	now := c.Wall()
	for {
		locator, keyName, err := ck.Next(now)
		if err == nil && ck.Root.Certificate == nil {
			if known := s.knownCertificate(c, ck.Schema, keyName); !ck.offersRenewalOf(known, now) {
				ck.Root = known
			}
		}
		if err == nil && ck.Root.Certificate != nil {
			s.queue.push(ck)
			s.work(c)
			return
		}
		if err == nil {
			offered := cert.FindCertificate(ck.offered, keyName, now)
			issuer := cmp.Or(offered, cert.FindCertificate(s.own, keyName, now))
			if issuer == nil || offered == nil && !issuer.Includes(now) {
				s.fetch(c, ck, locator)
				return
			}
			err = ck.Extend(issuer, now)
		}
		if err != nil {
			s.fail(c, ck, err)
			return
		}
	}
}

func (ck *check) offersRenewalOf(known cert.Trusted, now time.Time) bool {
	return len(ck.offered) > 0 && slices.ContainsFunc(known.Certificates(), func(c *cert.Certificate) bool {
		offered := cert.FindCertificate(ck.offered, c.KeyName(), now)
		return offered != nil && !bytes.Equal(offered.Wire, c.Wire)
	})
}

func certificateKey(schema *cert.Schema, keyName ndn.Name) []byte {
	return slices.Concat(schema.Digest[:], keyName)
}

// knownCertificate returns a key's certificate if a schema has passed it and it is still valid.
func (s *Service) knownCertificate(w plane.Worker, schema *cert.Schema, keyName ndn.Name) cert.Trusted {
	if known, found := s.certificates.get(certificateKey(schema, keyName)); found && known.Period.Includes(w.Wall()) && s.Snapshot().revoked.Check(known) == nil {
		return known
	}
	return cert.Trusted{}
}

// queue gives the owners that have whole chains one turn each.
type queue struct {
	waiting map[quota.Owner][]*check
	turns   []quota.Owner
	working bool
}

func (q *queue) push(ck *check) {
	if q.waiting == nil {
		q.waiting = map[quota.Owner][]*check{}
	}
	if len(q.waiting[ck.owner]) == 0 {
		q.turns = append(q.turns, ck.owner)
	}
	q.waiting[ck.owner] = append(q.waiting[ck.owner], ck)
}

func (q *queue) pop() *check {
	from := q.turns[0]
	checks := q.waiting[from]
	first := checks[0]
	checks[0], q.turns = nil, q.turns[1:]
	if len(checks) > 1 {
		q.waiting[from], q.turns = checks[1:], append(q.turns, from)
	} else {
		delete(q.waiting, from)
	}
	return first
}

// checksPerJob spreads the cost of stopping the workers over several checks.
const checksPerJob = 8

// work starts the next job, unless one is running.
func (s *Service) work(c plane.Exclusive) {
	q := &s.queue
	if q.working || len(q.turns) == 0 {
		return
	}
	q.working = true
	var batch []*check
	for len(batch) < checksPerJob && len(q.turns) > 0 {
		batch = append(batch, q.pop())
	}
	s.startJob(c, batch)
}

func (s *Service) startJob(c plane.Exclusive, batch []*check) {
	if !c.Background(func(run func(plane.Task)) { s.checkSignatures(batch, run) }) {
		c.After(retryPeriod, func(c plane.Exclusive) { s.startJob(c, batch) })
	}
}

// checkSignatures runs beside the workers.
func (s *Service) checkSignatures(batch []*check, run func(plane.Task)) {
	var results [checksPerJob]struct {
		passed []cert.Trusted
		signer cert.Trusted
		err    error
	}
	for i, ck := range batch {
		results[i].passed, results[i].signer, results[i].err = ck.Verify()
	}
	run(func(c plane.Exclusive) {
		for i, ck := range batch {
			for _, passed := range results[i].passed {
				s.certificates.put(certificateKey(ck.Schema, passed.KeyName()), passed, len(passed.Wire))
			}
			s.conclude(c, ck, results[i].signer, results[i].err)
		}
		s.queue.working = false
		s.work(c)
	})
}

func (s *Service) fail(c plane.Exclusive, ck *check, err error) {
	s.conclude(c, ck, cert.Trusted{}, err)
}

// conclude judges by what is trusted now, which may be less than when the check began.
func (s *Service) conclude(c plane.Exclusive, ck *check, signer cert.Trusted, err error) {
	if err == nil && ck.network {
		err = s.Stands(c, signer)
	} else if err == nil {
		err = s.Snapshot().revoked.Check(signer)
	}
	if ck.network && errors.Is(err, cert.ErrUnavailable) {
		err = fmt.Errorf("%w (if that is an authority's, it is not among the trust anchors)", err)
	}
	s.release(ck)
	s.counts.add(err)
	s.answerHeld(c)
	ck.done(c, signer, err)
}

// grow makes room for a certificate that a check has fetched.
func (s *Service) grow(ck *check, size int) bool {
	return s.reserve(ck.owner, quota.Amount{Bytes: size})
}
