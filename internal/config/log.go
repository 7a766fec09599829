package config

// LogParts are the parts of the daemon that can have a log level of their own.
var LogParts = []string{"daemon", "faces", "forwarding", "management", "routing", "self-learning", "multicast", "bfd", "trust"}
