package topology

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/face"
)

// Properties describe a link, in Mininet's units. The zero value is a perfect link.
type Properties struct {
	Delay     time.Duration `json:"delay_ns"`
	Jitter    time.Duration `json:"jitter_ns"`      // either side of the delay
	Bandwidth float64       `json:"bandwidth_mbps"` // 0 for no limit
	Loss      float64       `json:"loss_percent"`
	Queue     int           `json:"queue_packets"` // the most frames that wait or travel; 0 for the default
	MTU       int           `json:"mtu"`           // 0 for the default
	Cost      uint64        `json:"cost"`          // 0 to follow the delay
	// Of the faces at the link's ends.
	Reliability bool `json:"reliability"`
	Marks       bool `json:"marks"`
}

const (
	maxDelay = time.Hour
	maxMTU   = 65535
	maxCost  = 1e9
)

// ParseProperties reads text such as "delay=10ms bw=100" over the given values.
func ParseProperties(text string, p Properties) (Properties, error) {
	err := p.read(text, refuse)
	return p, err
}

var errUnknownKey = errors.New("unknown key")

func (p *Properties) read(text string, odd onOddity) error {
	for _, word := range words(text) {
		key, value, err := cutPair(word)
		if key != "" {
			err = p.set(strings.ToLower(key), value)
		}
		if key != "" && err != nil {
			err = fmt.Errorf("%.40s=%.40s: %w", key, value, err)
		}
		if errors.Is(err, errUnknownKey) {
			err = odd(err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *Properties) set(key, value string) (err error) {
	switch key {
	case "delay":
		p.Delay, err = parseDelay(value)
	case "jitter":
		p.Jitter, err = parseDelay(value)
	case "bw":
		p.Bandwidth, err = parseNumber[float64](value, 0, 1e7, "Mbit/s")
		if p.Bandwidth > 0 && p.Bandwidth < 1e-6 {
			err = errors.New("the slowest link carries a bit a second, 0.000001")
		}
	case "loss":
		p.Loss, err = parseNumber[float64](strings.TrimSuffix(value, "%"), 0, 100, "percent")
	case "max_queue_size":
		p.Queue, err = parseNumber[int](value, 1, math.MaxInt32, "packets")
	case "mtu":
		p.MTU, err = parseNumber[int](value, face.MinMTU+4, maxMTU, "bytes")
	case "cost":
		p.Cost, err = parseNumber[uint64](value, 1, maxCost, "units")
	case "reliability":
		err = yamlfile.SetScalar(reflect.ValueOf(&p.Reliability).Elem(), value)
	case "marks":
		err = yamlfile.SetScalar(reflect.ValueOf(&p.Marks).Elem(), value)
	case "use_htb", "use_hfsc", "use_tbf", "gro", "disable_gro", "txo", "rxo":
		// These choose how Linux shapes a link, and change nothing that is modelled.
	default:
		known := []string{"delay", "jitter", "bw", "loss", "max_queue_size", "mtu", "cost", "reliability", "marks"}
		err = fmt.Errorf("%w; the nearest is %q, of %s", errUnknownKey, textfile.Nearest(key, known), strings.Join(known, ", "))
	}
	return err
}

// parseDelay reads a period as tc does, to which a bare number is microseconds.
func parseDelay(text string) (time.Duration, error) {
	text = strings.NewReplacer("secs", "s", "sec", "s").Replace(strings.ToLower(text))
	number := strings.TrimRight(text, "nmus")
	unit, known := map[string]float64{"": 1e3, "ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}[text[len(number):]]
	count, err := strconv.ParseFloat(number, 64)
	nanoseconds := math.Round(count * unit)
	if err != nil || !known {
		var delay time.Duration
		delay, err = time.ParseDuration(text)
		nanoseconds = float64(delay)
	}
	if inRange := nanoseconds >= 0 && nanoseconds <= float64(maxDelay); err != nil || !inRange {
		return 0, fmt.Errorf("write a period of up to %v, such as 10ms or 0.5ms", maxDelay)
	}
	return time.Duration(nanoseconds), nil
}

// cutPair splits a word of the form key=value. The placeholder _ has no key.
func cutPair(word string) (key, value string, err error) {
	key, value, found := strings.Cut(word, "=")
	switch {
	case word == "_":
		return "", "", nil
	case !found || key == "":
		return "", "", fmt.Errorf("%.80q is not of the form key=value", word)
	}
	return key, value, nil
}

func parseNumber[T int | uint64 | float64](text string, least, most float64, unit string) (T, error) {
	number, err := strconv.ParseFloat(text, 64)
	if inRange := number >= least && number <= most; err != nil || !inRange || float64(T(number)) != number {
		plain := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
		return 0, fmt.Errorf("write a number of %s from %s to %s", unit, plain(least), plain(most))
	}
	return T(number), nil
}

// cost is what routing pays for the link: as in Mini-NDN, its delay in milliseconds.
func (p *Properties) cost() uint64 {
	return cmp.Or(p.Cost, uint64(p.Delay.Round(time.Millisecond).Milliseconds()), 1)
}
