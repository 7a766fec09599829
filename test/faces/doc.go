// Package faces tests real daemons on networks that are slow, fail and change.
package faces
