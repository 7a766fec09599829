package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/face"
)

// Properties describe a link, in Mininet's units. The zero value is a perfect link.
type Properties struct {
	Delay     time.Duration `json:"delay_ns"`
	Jitter    time.Duration `json:"jitter_ns"`
	Bandwidth float64       `json:"bandwidth_mbps"` // 0 for no limit
	Loss      float64       `json:"loss_percent"`
	Queue     int           `json:"queue_packets"` // 0 for the default
	MTU       int           `json:"mtu"`           // 0 for the default
	Cost      uint64        `json:"cost"`          // 0 to follow the delay
}

const (
	maxDelay = time.Hour
	maxMTU   = 65535
)

// Set reads words such as delay=10ms over the present values.
func (p *Properties) Set(words []string) error {
	return eachPair(words, func(key, value string) error {
		if err := p.set(strings.ToLower(key), value); err != nil {
			return fmt.Errorf("%.40s=%.40s: %w", key, value, err)
		}
		return nil
	})
}

func (p *Properties) set(key, value string) (err error) {
	switch key {
	case "delay":
		p.Delay, err = parseDelay(value)
	case "jitter":
		p.Jitter, err = parseDelay(value)
	case "bw":
		p.Bandwidth, err = parseNumber[float64](value, 0.000001, 1e7, "Mbit/s")
	case "loss":
		p.Loss, err = parseNumber[float64](strings.TrimSuffix(value, "%"), 0, 100, "percent")
	case "max_queue_size":
		p.Queue, err = parseNumber[int](value, 1, 1e6, "packets")
	case "mtu":
		p.MTU, err = parseNumber[int](value, face.MinMTU+4, maxMTU, "bytes")
	case "cost":
		p.Cost, err = parseNumber[uint64](value, 1, 1e9, "units")
	default:
		// These choose how Linux shapes a link, and change nothing that is modelled.
		if !slices.Contains([]string{"use_htb", "use_hfsc", "use_tbf", "gro", "txo", "rxo"}, key) {
			known := []string{"delay", "jitter", "bw", "loss", "max_queue_size", "mtu", "cost"}
			err = fmt.Errorf("unknown key; the nearest is %q, of %s", textfile.Nearest(key, known), strings.Join(known, ", "))
		}
	}
	return err
}

func parseDelay(text string) (time.Duration, error) {
	delay, err := time.ParseDuration(strings.Replace(strings.ToLower(text), "sec", "s", 1))
	if err != nil || delay < 0 || delay > maxDelay {
		return 0, fmt.Errorf("write a period of up to %v with its unit, such as 10ms or 0.5ms", maxDelay)
	}
	return delay, nil
}

func parseNumber[T int | uint64 | float64](text string, least, most float64, unit string) (T, error) {
	number, err := strconv.ParseFloat(text, 64)
	if inRange := number >= least && number <= most; err != nil || !inRange || float64(T(number)) != number {
		plain := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
		return 0, fmt.Errorf("write a number of %s from %s to %s", unit, plain(least), plain(most))
	}
	return T(number), nil
}

// eachPair visits words of the form key=value, and skips the placeholder _.
func eachPair(words []string, visit func(key, value string) error) error {
	for _, word := range words {
		key, value, found := strings.Cut(word, "=")
		if word == "_" {
			continue
		} else if !found || key == "" {
			return fmt.Errorf("%.80q is not of the form key=value", word)
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
	return nil
}

// cost is what routing pays for the link: as in Mini-NDN, its delay in milliseconds.
func (p *Properties) cost() uint64 {
	return cmp.Or(p.Cost, uint64(p.Delay.Round(time.Millisecond).Milliseconds()), 1)
}
