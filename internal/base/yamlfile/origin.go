package yamlfile

// NewSource returns the Source of YAML that was translated from another file: the line there of each path.
func NewSource(file string, lines map[string]int) *Source { return &Source{file, lines} }
