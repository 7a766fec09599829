package yamlfile

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

func takesScalar(v reflect.Value) bool {
	_, parses := v.Addr().Interface().(encoding.TextUnmarshaler)
	return parses || v.Kind() == reflect.String || v.Kind() == reflect.Bool || v.CanInt() || v.CanUint() || v.CanFloat()
}

// SetScalar sets an addressable value from its text in a file. No number may be negative.
func SetScalar(v reflect.Value, text string) error {
	switch target := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		period, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		*target = period
		if err != nil || period < 0 || period > 100*365*24*time.Hour {
			return fmt.Errorf("%q is not a period; write it with a unit, as in 50ms, 10s or 5m", text)
		}
		return nil
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case v.CanFloat():
		number, err := strconv.ParseFloat(text, 64)
		if finite := number >= 0 && number <= math.MaxFloat64; err != nil || !finite {
			return fmt.Errorf("%q is not a number of 0 or more, such as 0.5", text)
		}
		v.SetFloat(number)
	case v.CanInt(), v.CanUint():
		return setWhole(v, text)
	default:
		return fmt.Errorf("%q is a single value, but a list or keys belong here", text)
	}
	return nil
}

func setWhole(v reflect.Value, text string) error {
	bits := v.Type().Bits()
	if v.CanInt() {
		bits--
	}
	number, err := strconv.ParseUint(strings.ReplaceAll(text, "_", ""), 10, bits)
	switch {
	case err != nil && bits < 63:
		return fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(1)<<bits-1)
	case err != nil:
		return fmt.Errorf("%q is not a whole number of 0 or more", text)
	case v.CanInt():
		v.SetInt(int64(number))
	default:
		v.SetUint(number)
	}
	return nil
}

// Size is a number of bytes, written plainly or with a unit: 256MiB, 1.5GB.
type Size int

// UnmarshalText reads a size.
func (s *Size) UnmarshalText(text []byte) error {
	digits := strings.TrimRight(strings.ToLower(string(text)), "kmgib ")
	unit := map[string]float64{"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}[strings.TrimSpace(strings.ToLower(string(text))[len(digits):])]
	number, err := strconv.ParseFloat(digits, 64)
	if inRange := number >= 0 && number*unit < 1<<50; err != nil || unit == 0 || !inRange {
		return fmt.Errorf("%q is not a size; write one like 64KiB, 256MiB or 2GiB", text)
	}
	*s = Size(number * unit)
	return nil
}

// MarshalText writes the size in the largest unit that divides it.
func (s Size) MarshalText() ([]byte, error) {
	unit := ""
	for _, larger := range []string{"KiB", "MiB", "GiB"} {
		if s == 0 || s%1024 != 0 {
			break
		}
		s, unit = s/1024, larger
	}
	return fmt.Appendf(nil, "%d%s", int(s), unit), nil
}

// OneOf lowers the case of *word, and checks that it is among the choices.
func OneOf(word *string, choices ...string) error {
	for _, choice := range choices {
		if strings.EqualFold(*word, choice) {
			*word = choice
			return nil
		}
	}
	return fmt.Errorf("%q is not one of %s", *word, strings.Join(choices, ", "))
}
