package mgmt

import (
	"slices"

	"ndnfwd/internal/ndn/control"
)

// fieldsOf names the fields that a command has, as NFD's protocol does.
func fieldsOf(p *control.Parameters) (names []string) {
	for _, field := range []struct {
		name    string
		present bool
	}{
		{"Name", p.Name != nil}, {"FaceId", p.FaceID != nil}, {"Uri", p.URI != ""}, {"LocalUri", p.LocalURI != ""},
		{"Origin", p.Origin != nil}, {"Cost", p.Cost != nil}, {"Capacity", p.Capacity != nil}, {"Count", p.Count != nil},
		{"Flags", p.Flags != nil}, {"Mask", p.Mask != nil}, {"Strategy", p.Strategy != nil},
		{"ExpirationPeriod", p.Expiration != nil}, {"FacePersistency", p.Persistency != nil}, {"Mtu", p.MTU != nil},
		{"BaseCongestionMarkingInterval", p.CongestionInterval != nil}, {"DefaultCongestionThreshold", p.CongestionThreshold != nil},
	} {
		if field.present {
			names = append(names, field.name)
		}
	}
	return names
}

// unfit says what is wrong with the set of fields that a command has, or returns "".
func (command Command) unfit(p *control.Parameters) string {
	if command.Needs == nil && command.Takes == nil {
		return ""
	}
	given := fieldsOf(p)
	for _, name := range command.Needs {
		if !slices.Contains(given, name) {
			return "the command needs " + name
		}
	}
	for _, name := range given {
		if !slices.Contains(command.Needs, name) && !slices.Contains(command.Takes, name) {
			return "the command takes no " + name
		}
	}
	if slices.Contains(command.Takes, "Mask") && (p.Flags == nil) != (p.Mask == nil) {
		return "the command needs both Flags and Mask, or neither"
	}
	return ""
}
