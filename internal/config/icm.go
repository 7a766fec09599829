package config

import "ndnfwd/internal/base/yamlfile"

// ICM bounds the state of ICM groups, other than their routes.
type ICM struct {
	Members int           `yaml:"members"`
	Streams int           `yaml:"streams"`
	Bytes   yamlfile.Size `yaml:"bytes"` // of streams
}

func defaultICM() ICM { return ICM{Members: 8192, Streams: 65536, Bytes: 32 << 20} }

func (i *ICM) check(k *Checker) {
	k.Within("tables.icm.members", i.Members, 2, 1<<20)
	k.Within("tables.icm.streams", i.Streams, 2, 1<<24)
	k.Require("tables.icm.bytes", i.Bytes >= 64<<10, "the streams need at least 64KiB")
}
