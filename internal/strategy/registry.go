package strategy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Definition describes a strategy that can be chosen.
type Definition struct {
	Name    string // the component after /localhost/nfd/strategy
	Version uint64
	// New makes the instance for one prefix. Its error is shown to the operator.
	New func(c plane.Exclusive, prefix ndn.Name, params *Params) (Strategy, error)
}

// Registry is the strategies that an engine knows.
type Registry []Definition

// ErrUnknown is returned for a name that matches no definition.
var ErrUnknown = errors.New("unknown strategy")

const namePrefix = "/localhost/nfd/strategy"

// ParseName reads a strategy's full name, or a short one such as best-route or asf/max-timeouts~5.
func ParseName(text string) (ndn.Name, error) {
	if !strings.HasPrefix(text, "/") && !strings.HasPrefix(text, "ndn:") {
		text = namePrefix + "/" + text
	}
	return ndn.ParseName(text)
}

// Resolve finds the strategy that a name asks for. The canonical name has the version.
func (r Registry) Resolve(name ndn.Name) (definition Definition, canonical ndn.Name, params *Params, err error) {
	base := ndn.MustName(namePrefix)
	i := slices.IndexFunc(r, func(d Definition) bool { return name.HasPrefix(base.Append(ndn.Generic(d.Name))) })
	if i < 0 {
		var known []string
		for _, d := range r {
			known = append(known, d.Name)
		}
		return definition, nil, nil, fmt.Errorf("%w %s; choose from %s", ErrUnknown, name, strings.Join(known, ", "))
	}
	definition, base = r[i], base.Append(ndn.Generic(r[i].Name))
	rest := name[len(base):]
	if version, ok := versionIn(rest.At(0)); ok {
		if version > definition.Version {
			return definition, nil, nil, fmt.Errorf("%w %s; the latest version is %d", ErrUnknown, name, definition.Version)
		}
		rest = rest[len(rest.Prefix(1)):]
	}
	params = &Params{values: map[string]string{}}
	for c := range rest.Components() {
		key, value, ok := strings.Cut(string(c.Value), "~")
		if !ok || key == "" || value == "" {
			return definition, nil, nil, fmt.Errorf("strategy parameter %s is not of the form key~value", c)
		}
		params.values[key] = value
	}
	return definition, base.Append(ndn.Number(ndn.TypeVersion, definition.Version)).Join(rest), params, nil
}

// versionIn reads a typed version, or the older form: a number after the marker 0xFD.
func versionIn(c ndn.Component) (version uint64, ok bool) {
	if c.Type == ndn.TypeGeneric && len(c.Value) > 0 && c.Value[0] == 0xfd {
		return ndn.ParseUint(c.Value[1:])
	}
	return c.Number(ndn.TypeVersion)
}

// Params are the key~value components of a strategy's name. Read every
// parameter, then return Err, before doing anything that would need undoing.
type Params struct {
	values map[string]string
	known  []string
	err    error
}

// String returns a parameter, or fallback.
func (p *Params) String(key, fallback string) string {
	p.known = append(p.known, key)
	if value, ok := p.values[key]; ok {
		return value
	}
	return fallback
}

// Float returns a number from least to most, or fallback.
func (p *Params) Float(key string, fallback, least, most float64) float64 {
	text := p.String(key, "")
	if text == "" {
		return fallback
	}
	value, err := strconv.ParseFloat(text, 64)
	if inRange := value >= least && value <= most; err != nil || !inRange {
		p.err = fmt.Errorf("strategy parameter %s is %q; it must be a number from %v to %v", key, text, least, most)
		return fallback
	}
	return value
}

// Int returns a whole number from least to most, or fallback.
func (p *Params) Int(key string, fallback, least, most int) int {
	value := p.Float(key, float64(fallback), float64(least), float64(most))
	if value != float64(int(value)) {
		p.err = fmt.Errorf("strategy parameter %s is %v; it must be a whole number", key, value)
	}
	return int(value)
}

// Milliseconds returns a period of at most a year, given in milliseconds, or fallback.
func (p *Params) Milliseconds(key string, fallback time.Duration) time.Duration {
	const year = 365 * 24 * 60 * 60 * 1000
	return time.Duration(p.Int(key, int(fallback.Milliseconds()), 0, year)) * time.Millisecond
}

// Err reports a parameter that is invalid, or that has not been read.
func (p *Params) Err() error {
	for _, key := range slices.Sorted(maps.Keys(p.values)) {
		if !slices.Contains(p.known, key) {
			return fmt.Errorf("unknown strategy parameter %q; this strategy takes %q", key, p.known)
		}
	}
	return p.err
}
