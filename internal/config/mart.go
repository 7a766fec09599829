package config

import "ndnfwd/internal/base/yamlfile"

// MART bounds the multicast tables of the gram strategy.
type MART struct {
	Groups  int           `yaml:"groups"`
	Members int           `yaml:"members"`
	Bytes   yamlfile.Size `yaml:"bytes"`
}

func defaultMART() MART { return MART{Groups: 16384, Members: 131072, Bytes: 32 << 20} }

func (m *MART) check(k *Checker) {
	k.Within("tables.mart.groups", m.Groups, 1, 1<<24)
	k.Within("tables.mart.members", m.Members, 1, 1<<30)
	k.Require("tables.mart.bytes", m.Bytes >= 64<<10, "the MART needs at least 64KiB")
}
