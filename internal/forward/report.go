package forward

import (
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Counts sums the outcomes of Interests over all workers. Call it on the control plane.
func (e *Engine) Counts() (total Counts) {
	for _, w := range e.workers {
		total.Satisfied += w.counts.Satisfied
		total.Unsatisfied += w.counts.Unsatisfied
		total.CacheHits += w.counts.CacheHits
		total.CacheMisses += w.counts.CacheMisses
	}
	return total
}

// Traffic sums the counters of all faces, closed ones too. Call it on the control plane.
func (e *Engine) Traffic() face.Counters {
	total := e.control.closedFaces
	for _, f := range e.faces.All() {
		counters := f.Totals()
		total.Add(&counters)
	}
	return total
}

// Tables returns a report of only the sizes of the engine's own tables. Call it on the control plane.
func (e *Engine) Tables() *plane.Report {
	r := new(plane.Report)
	pit, deadNonces := e.pit.Usage()
	pit.AtShare = e.accounts.AtShare(func(claim *quota.Claim) bool {
		typical := claim.Group.Bytes / claim.Group.Entries
		return !claim.Fits(pit.Limit, table.Limit{Entries: pit.Limit.Entries - pit.Entries, Bytes: pit.Limit.Bytes - pit.Bytes - typical})
	})
	fib, rib, registered := e.rib.Usage()
	r.Table("pit", pit)
	r.Table("dead_nonces", deadNonces)
	r.Table("cs", e.cs.Usage())
	r.Table("fib", fib)
	r.Table("rib", rib)
	r.Table("registered_routes", registered)
	r.Table("strategy_choice", table.Usage{Entries: e.strategies.choices.Len(), Limit: table.Limit{Entries: MaxStrategyChoices},
		Sharing: "only managers choose strategies"})
	for _, w := range e.workers {
		usage := table.UsageOf(w.link.PartialShares())
		_, usage.Bytes = w.link.Partials()
		r.Table("reassembly", usage)
	}
	return r
}

// Sizes is Report without the engine's own counters, which cost the most to gather.
func (e *Engine) Sizes(c plane.Exclusive) *plane.Report {
	r := e.Tables()
	for next := e.control.observers.reporters.Front(); next != nil; next = next.Next() {
		next.Value.(plane.Reporter).Report(c, r)
	}
	return r
}

// Report returns the sizes and counters of the engine and of every observer.
func (e *Engine) Report(c plane.Exclusive) *plane.Report {
	r := e.Sizes(c)
	counts, traffic := e.Counts(), e.Traffic()
	r.Add("interests_satisfied_total", "Interests answered with Data.", float64(counts.Satisfied))
	r.Add("interests_unsatisfied_total", "PIT entries that ended without Data.", float64(counts.Unsatisfied))
	r.Add("cs_hits_total", "Interests answered from the content store.", float64(counts.CacheHits))
	r.Add("cs_misses_total", "Interests that the content store could not answer.", float64(counts.CacheMisses))
	ReportTraffic(r, "", "all faces, closed ones too", &traffic)
	drops := e.Drops()
	for reason := drop.None + 1; reason < drop.Count; reason++ {
		r.Add("drops_total", "Packets dropped or refused.", float64(drops[reason]), "reason", reason.String())
	}
	for _, w := range e.workers {
		r.Add("fib_false_positives_total", "Bloom filter matches that the hash check refuted.", float64(w.fib.FalsePositives))
		r.Add("congestion_marks_total", "Packets marked because a send queue stayed long.", float64(w.link.CongestionMarks))
		r.Add("link_retransmissions_total", "Frames that link reliability sent again.", float64(w.link.Retransmissions))
		r.Add("link_unprotected_frames_total", "Frames sent only once because a reliable face's window was full.", float64(w.link.Unprotected))
	}
	return r
}

// ReportTraffic reports a face's counters, or a sum of them, under names that begin with prefix.
func ReportTraffic(r *plane.Report, prefix, where string, counters *face.Counters, labels ...string) {
	report := func(direction string, t *face.Traffic) {
		add := func(name, help string, value uint64, more ...string) {
			r.Add(prefix+name, help+" on "+where+".", float64(value), slices.Concat(labels, []string{"direction", direction}, more)...)
		}
		add("packets_total", "Packets", t.Interests, "type", "interest")
		add("packets_total", "Packets", t.Data, "type", "data")
		add("packets_total", "Packets", t.Nacks, "type", "nack")
		add("bytes_total", "Bytes of frames", t.Bytes)
	}
	report("in", &counters.In)
	report("out", &counters.Out)
}

// Drops sums the drops of all workers. Call it on the control plane.
func (e *Engine) Drops() (total drop.Counts) {
	for _, w := range e.workers {
		for reason, count := range &w.link.Drops {
			total[reason] += count
		}
	}
	e.postedLock.Lock()
	defer e.postedLock.Unlock()
	total[drop.ControlQueueFull] += e.control.refusedTasks
	return total
}
