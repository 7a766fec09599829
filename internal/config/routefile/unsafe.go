package routefile

import "unsafe" // a copy of each line would be garbage enough to double the peak memory of a load

// asString views b as a string, for a call that does not keep it.
func asString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
