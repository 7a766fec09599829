package control

import (
	"slices"
	"time"
)

// PacketCounts counts the network packets of a face or of the forwarder.
type PacketCounts struct {
	InInterests  uint64 `json:"in_interests"`  // received
	InData       uint64 `json:"in_data"`       // received
	InNacks      uint64 `json:"in_nacks"`      // received
	OutInterests uint64 `json:"out_interests"` // sent
	OutData      uint64 `json:"out_data"`      // sent
	OutNacks     uint64 `json:"out_nacks"`     // sent
}

func (c *PacketCounts) countFields() []field {
	return []field{
		number(typeInInterests, &c.InInterests),
		number(typeInData, &c.InData),
		number(typeInNacks, &c.InNacks),
		number(typeOutInterests, &c.OutInterests),
		number(typeOutData, &c.OutData),
		number(typeOutNacks, &c.OutNacks),
	}
}

// VersionPrefix begins the Version of a forwarder that has fwd's own datasets.
const VersionPrefix = "fwd-"

// GeneralStatus is the content of status/general.
type GeneralStatus struct {
	Version            string    `json:"version"`             // begins with fwd- for fwd
	StartTime          time.Time `json:"start_time"`          // of the forwarder
	CurrentTime        time.Time `json:"current_time"`        // by the forwarder's clock
	NameTreeEntries    uint64    `json:"name_tree_entries"`   // prefixes that have any state
	FIBEntries         uint64    `json:"fib_entries"`         // prefixes that have next hops
	PITEntries         uint64    `json:"pit_entries"`         // pending Interests
	MeasurementEntries uint64    `json:"measurement_entries"` // records that strategies keep
	CSEntries          uint64    `json:"cs_entries"`          // cached packets
	PacketCounts
	Satisfied   uint64 `json:"satisfied_interests"`   // Interests that were answered
	Unsatisfied uint64 `json:"unsatisfied_interests"` // Interests that ended without Data
}

func (s *GeneralStatus) fields() []field {
	return slices.Concat([]field{
		text(typeVersion, &s.Version),
		timestamp(typeStartTime, &s.StartTime),
		timestamp(typeCurrentTime, &s.CurrentTime),
		number(typeNameTreeEntries, &s.NameTreeEntries),
		number(typeFIBEntries, &s.FIBEntries),
		number(typePITEntries, &s.PITEntries),
		number(typeMeasurementEntries, &s.MeasurementEntries),
		number(typeCSEntries, &s.CSEntries),
	}, s.countFields(), []field{
		number(typeSatisfied, &s.Satisfied),
		number(typeUnsatisfied, &s.Unsatisfied),
	})
}

// Encode returns the dataset's content, which has no outer element.
func (s *GeneralStatus) Encode() []byte { return encodeFields(s.fields()) }

// Decode reads the dataset's content.
func (s *GeneralStatus) Decode(content []byte) error { return decodeFields(content, s.fields()) }
