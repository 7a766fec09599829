// Package recovery measures how soon routing protocols mend a cut, with real daemons.
package recovery
