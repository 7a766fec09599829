package status

import (
	"fmt"
	"html/template"
	"strconv"
	"time"
)

func formats() template.FuncMap {
	return template.FuncMap{
		"count":  count,
		"rate":   func(perSecond float64) string { return count(int(perSecond + 0.5)) },
		"bits":   func(perSecond float64) string { return scaled(perSecond, 1000, "bit/s", "kbit/s", "Mbit/s", "Gbit/s") },
		"bytes":  func(size int) string { return scaled(float64(size), 1024, "B", "KiB", "MiB", "GiB") },
		"period": func(d time.Duration) string { return d.Round(time.Second).String() },
		"date":   func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") },
	}
}

// count groups the digits of a whole number in threes.
func count(number any) string {
	digits := fmt.Sprint(number)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func scaled(value, step float64, units ...string) string {
	decimals := 0
	for value >= step && len(units) > 1 {
		value, units, decimals = value/step, units[1:], 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + " " + units[0]
}
