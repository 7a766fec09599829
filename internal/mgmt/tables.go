package mgmt

import (
	"errors"
	"time"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

func (s *Server) addStrategyModule() {
	s.AddCommand("strategy-choice/set", Command{Run: s.setStrategy, Needs: []string{"Name", "Strategy"}})
	s.AddCommand("strategy-choice/unset", Command{Run: s.unsetStrategy, Needs: []string{"Name"}})
	s.AddDataset("strategy-choice/list", s.listChoices)
}

func (s *Server) setStrategy(c plane.Exclusive, r *Request) {
	switch canonical, err := s.engine.SetStrategy(c, r.Name, r.Strategy); {
	case err != nil && r.Name.Len() > lookup.MaxDepth:
		r.Refuse(c, control.StatusNameTooLong, "%v", err)
	case errors.Is(err, strategy.ErrUnknown):
		r.Refuse(c, control.StatusNotFound, "%v", err)
	case err != nil:
		r.Refuse(c, control.StatusConflict, "%v", err)
	default:
		r.OK(c, control.Parameters{Name: r.Name, Strategy: canonical})
	}
}

func (s *Server) unsetStrategy(c plane.Exclusive, r *Request) {
	if err := s.engine.UnsetStrategy(c, r.Name); err != nil {
		r.Refuse(c, control.StatusMalformed, "%v", err)
	} else {
		r.OK(c, control.Parameters{Name: r.Name})
	}
}

func (s *Server) addCSModule() {
	s.AddCommand("cs/config", Command{Run: s.configureCS, Takes: []string{"Capacity", "Flags", "Mask"}})
	s.AddCommand("cs/erase", Command{Run: eraseCS, Needs: []string{"Name"}, Takes: []string{"Count"}})
	s.AddDataset("cs/info", Snapshot(func(c plane.Exclusive) []byte {
		counts, usage := s.engine.Counts(), c.CS().Usage()
		info := control.CSInfo{Capacity: uint64(usage.Limit.Entries), Flags: csFlags(c), Entries: uint64(usage.Entries),
			Hits: counts.CacheHits, Misses: counts.CacheMisses}
		return info.Encode()
	}))
}

func csFlags(c plane.Exclusive) (flags uint64) {
	if c.CS().Options().Admit {
		flags |= control.CSAdmit
	}
	if c.CS().Options().Serve {
		flags |= control.CSServe
	}
	return flags
}

// SetBytesPerPacket makes cs/config raise the store's limit in bytes with its capacity, unless it is 0.
func (s *Server) SetBytesPerPacket(bytes int) { s.bytesPerPacket = bytes }

func (s *Server) configureCS(c plane.Exclusive, r *Request) {
	options, flags := c.CS().Options(), r.ApplyFlags(csFlags(c))
	options.Admit, options.Serve = flags&control.CSAdmit != 0, flags&control.CSServe != 0
	options.Limit.Entries = int(min(control.Or(r.Capacity, uint64(options.Limit.Entries)), 1<<30))
	if r.Capacity != nil {
		options.Limit.Bytes = max(options.Limit.Bytes, options.Limit.Entries*s.bytesPerPacket)
	}
	c.CS().Configure(options)
	r.OK(c, control.Parameters{Capacity: new(uint64(options.Limit.Entries)), Flags: new(csFlags(c))})
}

// eraseLimit bounds one cs/erase, as in NFD. A reply with Capacity says that more remain.
const eraseLimit = 256

func eraseCS(c plane.Exclusive, r *Request) {
	count := control.Or(r.Count, eraseLimit+1)
	if r.Lacks(c, "a Count above 0", count > 0) {
		return
	}
	erased, more := c.CS().Erase(c.HashKey().Hashed(r.Name), int(min(count, eraseLimit)))
	result := control.Parameters{Name: r.Name, Count: new(uint64(erased))}
	if more && count > eraseLimit {
		result.Capacity = new(uint64(eraseLimit))
	}
	r.OK(c, result)
}

func (s *Server) generalStatus(c plane.Exclusive) []byte {
	if start := c.Wall().Add(-c.Now()); start.Sub(s.started).Abs() > 2*time.Second {
		s.started = start // the clock has stepped
	}
	tables, counts, traffic := s.engine.Sizes(c), s.engine.Counts(), s.engine.Traffic()
	size := func(table string) uint64 { return uint64(tables.Usage(table).Entries) }
	status := control.GeneralStatus{Version: control.VersionPrefix + s.version, StartTime: s.started, CurrentTime: c.Wall(),
		// There is no name tree; these are the entries that NFD's would hold.
		NameTreeEntries: size("fib") + size("pit") + size("strategy_choice") + size("measurements"),
		FIBEntries:      size("fib"), PITEntries: size("pit"), CSEntries: size("cs"), MeasurementEntries: size("measurements"),
		PacketCounts: packetCounts(&traffic), Satisfied: counts.Satisfied, Unsatisfied: counts.Unsatisfied}
	return status.Encode()
}
