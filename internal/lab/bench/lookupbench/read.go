package lookupbench

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// ReadNames reads an NDN name or a URL from the start of each line, and returns
// the different ones in a shuffled order. Only the first lookup.MaxDepth components
// of each count. Empty lines and # comments are skipped.
func ReadNames(path string, file io.Reader) (*Names, error) {
	names := newDistinct(0)
	err := textfile.Lines(path, file, func(_ int, line []byte) error {
		fields := strings.Fields(string(line))
		if len(fields) == 0 || fields[0][0] == '#' {
			return nil
		}
		name, err := parseName(fields[0])
		if err != nil {
			return fmt.Errorf("%.80q: %w", fields[0], err)
		}
		names.add(name.Prefix(lookup.MaxDepth))
		return nil
	})
	if err != nil {
		return nil, err
	}
	if names.Len() == 0 {
		return nil, textfile.Errorf(path, 0, "no names; put one name or URL on each line")
	}
	return names.sample(rand.New(rand.NewPCG(0, 0)), names.Len()), nil
}

// parseName reads an NDN name, or turns https://www.example.com/a?b into /com/example/www/a.
func parseName(text string) (ndn.Name, error) {
	if text[0] == '/' || strings.HasPrefix(text, "ndn:") {
		return ndn.ParseName(text)
	}
	if end := strings.IndexAny(text, "?#"); end >= 0 {
		text = text[:end]
	}
	if scheme, rest, ok := strings.Cut(text, "://"); ok && !strings.Contains(scheme, "/") {
		text = rest
	}
	authority, path, _ := strings.Cut(text, "/")
	site, err := url.Parse("//" + authority)
	if err != nil || site.Hostname() == "" || strings.ContainsAny(site.Host, `,;"'`) {
		return nil, errors.New("neither a name such as /com/example nor a URL such as https://example.com/a")
	}
	parts := strings.Split(strings.ToLower(site.Hostname()), ".")
	slices.Reverse(parts)
	var name ndn.Name
	for _, part := range append(parts, strings.Split(path, "/")...) {
		if decoded, err := url.PathUnescape(part); err == nil {
			part = decoded
		}
		if part != "" {
			name = ndn.AppendTLV(name, ndn.TypeGeneric, []byte(part))
		}
	}
	if !name.Valid() {
		return nil, fmt.Errorf("longer than %d bytes as a name", ndn.MaxPacketSize)
	}
	return name, nil
}
