package trust

import (
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// check is one packet on its way: admitted, then gathering certificates, then
// waiting for its face's turn to have its signatures checked.
type check struct {
	cert.Chain
	from    face.ID
	size    int
	network bool // the schema is the network's
	done    func(c plane.Exclusive, signer cert.Trusted, err error)
}

// admission bounds the checks under way. A face may hold no more than is left
// free, so that however much some take, there is room for another.
type admission struct {
	total  table.Usage
	byFace map[face.ID]table.Limit
}

func (a *admission) admits(from face.ID, size int) bool {
	held, total := a.byFace[from], &a.total
	return held.Entries < total.Limit.Entries-total.Entries && held.Bytes+size <= total.Limit.Bytes-total.Bytes
}

func (a *admission) add(from face.ID, entries, size int) {
	if a.byFace == nil {
		a.byFace = map[face.ID]table.Limit{}
	}
	a.total.Entries += entries
	a.total.Bytes += size
	held := a.byFace[from]
	a.byFace[from] = table.Limit{Entries: held.Entries + entries, Bytes: held.Bytes + size}
	if held.Entries+entries == 0 {
		delete(a.byFace, from)
	}
}

// submit makes room for a check, and only then prepares and posts the task that starts it.
func (s *Service) submit(w plane.Worker, from face.ID, size int, prepare func() plane.Task) bool {
	if !s.reserve(from, 1, size) {
		w.Drop(w.Face(from), drop.VerifyQueueFull)
		return false
	}
	posted := w.Post(prepare())
	if !posted {
		s.release(from, size)
	}
	return posted
}

func (s *Service) reserve(from face.ID, entries, size int) bool {
	s.lock.Lock()
	defer s.lock.Unlock()
	admitted := s.admission.admits(from, size)
	if admitted {
		s.admission.add(from, entries, size)
	}
	return admitted
}

func (s *Service) release(from face.ID, size int) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.admission.add(from, -1, -size)
}

// gather extends a check's chain until it is whole, or waits for a certificate.
func (s *Service) gather(c plane.Exclusive, ck *check) {
	now := c.Wall()
	for {
		locator, keyName, err := ck.Next(now)
		if err == nil && ck.Root.Certificate == nil {
			ck.Root = s.knownCertificate(c, ck.Schema, keyName)
		}
		if err == nil && ck.Root.Certificate != nil {
			s.queue.push(ck)
			s.work(c)
			return
		}
		if err == nil {
			issuer := cert.FindCertificate(s.own, keyName, now)
			if issuer == nil || !issuer.Includes(now) {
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

// queue gives the faces that have whole chains one turn each.
type queue struct {
	waiting map[face.ID][]*check
	turns   []face.ID
	working bool
}

func (q *queue) push(ck *check) {
	if q.waiting == nil {
		q.waiting = map[face.ID][]*check{}
	}
	if len(q.waiting[ck.from]) == 0 {
		q.turns = append(q.turns, ck.from)
	}
	q.waiting[ck.from] = append(q.waiting[ck.from], ck)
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

func (s *Service) finish(c plane.Exclusive, ck *check, _ cert.Validity, err error) {
	s.fail(c, ck, err)
}

// conclude judges by what is trusted now, which may be less than when the check began.
func (s *Service) conclude(c plane.Exclusive, ck *check, signer cert.Trusted, err error) {
	if err == nil && ck.network {
		err = s.Stands(c, signer)
	} else if err == nil {
		err = s.Snapshot().revoked.Check(signer)
	}
	s.release(ck.from, ck.size)
	s.counts.add(err)
	s.answerHeld(c)
	ck.done(c, signer, err)
}

// grow makes room for a certificate that a check has fetched.
func (s *Service) grow(ck *check, size int) bool { return s.reserve(ck.from, 0, size) }
