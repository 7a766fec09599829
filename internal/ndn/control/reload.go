package control

// ReloadCommand makes fwd read its configuration again. The text of its reply
// is a Reload in JSON or, with a failure's code, why the old settings stay.
const ReloadCommand = "fwd/reload"

// Reload is what a reload did, by keys of the configuration.
type Reload struct {
	Changed      []string `json:"changed"`       // the keys that took effect
	NeedsRestart []string `json:"needs_restart"` // the changed keys that did not
	// Incomplete says what could not be done, although the new settings are in force.
	Incomplete string `json:"incomplete,omitzero"`
}
