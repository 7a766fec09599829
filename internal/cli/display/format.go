package display

import (
	"fmt"
	"strings"
	"time"
)

// WithUnit writes a quantity with an SI prefix, such as 1.50 MB.
func WithUnit(quantity float64, unit string) string {
	if quantity < 999.5 {
		return fmt.Sprintf("%.0f %s", quantity, unit)
	}
	prefixes := "kMGTPE"
	for quantity /= 1000; quantity >= 999.995 && len(prefixes) > 1; quantity /= 1000 {
		prefixes = prefixes[1:]
	}
	return fmt.Sprintf("%.2f %c%s", quantity, prefixes[0], unit)
}

// Counted writes a number with a noun, such as 1 segment or 2 segments.
func Counted[N ~int | ~int64 | ~uint64](number N, noun string) string {
	if number == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", number, noun)
}

// FlagWords lists the set bits by name, lowest first.
func FlagWords(flags uint64, names ...string) string {
	var set []string
	for bit, name := range names {
		if flags&(1<<bit) != 0 {
			set = append(set, name)
		}
	}
	if len(set) == 0 {
		return "-"
	}
	return strings.Join(set, ",")
}

func OrDash[T any](value *T) any {
	if value == nil {
		return "-"
	}
	return *value
}

func Expiry(left *time.Duration) string {
	if left == nil {
		return "never"
	}
	return left.Round(time.Second).String()
}

func InMilliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
