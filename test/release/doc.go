// Package release holds this tree to what was released: it builds the released
// commit from the history, compares the two, and runs their daemons together.
package release
