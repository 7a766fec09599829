package differential

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// reason is a known difference, by its row in docs/from-nfd.md.
type reason string

const (
	staleFIB      reason = "FIB after RIB changes"
	acceptedTCP   reason = "Making an accepted TCP face permanent"
	pitTokens     reason = "PIT tokens"
	nackedCopy    reason = "The Interest inside a Nack"
	afterNacks    reason = "`multicast` after every upstream's Nack"
	badNextHop    reason = "A NextHopFaceId that cannot be used"
	joinedHints   reason = "Interests of one name with different hints"
	sweptRoute    reason = "A route to a face that was just made"
	afterNextHop  reason = "An Interest after one with NextHopFaceId"
	cacheChoice   reason = "CanBePrefix, with several matches in the cache"
	uncachedNonce reason = "The nonce of an Interest whose Data was not cached"
	replacedNonce reason = "A nonce that a later Interest has replaced"
	keepAlive     reason = "An idle permanent UDP face"
	afterRefusal  reason = "Other downstreams, when one gets a NoRoute Nack"
	cachedMarks   reason = "Congestion marks from the cache"
)

// reasons says of each whether the forwarders' states differ after it, beyond what the test can align.
var reasons = map[reason]bool{staleFIB: false, acceptedTCP: false, pitTokens: false, nackedCopy: false,
	afterNacks: true, badNextHop: true, joinedHints: true, cachedMarks: false, afterRefusal: true, keepAlive: false, replacedNonce: true,
	uncachedNonce: true, afterNextHop: true, cacheChoice: false, sweptRoute: true}

func (r reason) parts() bool { return reasons[r] }

func (r reason) when(holds bool) reason {
	if holds {
		return r
	}
	return ""
}

func without(pattern *regexp.Regexp, lines []string) (rest []string) {
	for _, line := range lines {
		rest = append(rest, pattern.ReplaceAllString(line, "$1"))
	}
	slices.Sort(rest)
	return rest
}

func only(lines []string, part string) bool {
	return len(lines) == 1 && strings.Contains(lines[0], part)
}

func permanentTCP(face int, p control.Parameters) excuse {
	return func(nfd, fwd []string) reason {
		asked := face == tcpApp && control.Or(p.Persistency, control.Persistent) == control.Permanent
		return acceptedTCP.when(asked && only(fwd, `"persistency":"permanent"`) && only(fwd, "409"))
	}
}

var (
	token      = regexp.MustCompile(` token=\w+`)
	nackDetail = regexp.MustCompile(`(gets Nack .* nonce=\d+) .*`)
)

// tokens excuses that fwd returns a token where NFD returns none, and passes none upstream.
func tokens(nfd, fwd []string) reason {
	for _, line := range nfd {
		if token.MatchString(line) && !strings.Contains(line, "gets Interest") && !slices.Contains(fwd, line) {
			return ""
		}
	}
	return pitTokens.when(slices.Equal(without(token, nfd), slices.Compact(without(token, fwd))))
}

var markOnData = regexp.MustCompile(`(gets Data .*) marked`)

// staleMark is for the answer to an Interest, which can only come from the cache.
func staleMark(nfd, fwd []string) reason {
	return cachedMarks.when(slices.Equal(without(markOnData, nfd), fwd))
}

// strayKeepAlive is the two bytes of a frame that is not read yet, or that the previous sequence's face sent.
var strayKeepAlive = regexp.MustCompile(`^(udp.*"out_bytes":)(2|18446744073709551614)\b`)

func keptAlive(nfd, fwd []string) reason {
	return keepAlive.when(slices.EqualFunc(nfd, fwd, func(a, b string) bool { return a == strayKeepAlive.ReplaceAllString(b, "${1}0") }))
}

func nackDetails(nfd, fwd []string) reason {
	return nackedCopy.when(slices.Equal(without(nackDetail, nfd), without(nackDetail, fwd)))
}

func unusableNextHop(name ndn.Name, from, nextHop int) excuse {
	return func(_, fwd []string) reason {
		unusable := nextHop == noFace || nextHop == from || nextHop != ownFace && name.IsLocalhost() && !isLocal[nextHop]
		return badNextHop.when(unusable && only(fwd, labels[from]+" gets Nack NoRoute"))
	}
}

// deadNonce says why fwd, unlike NFD, may still know a nonce that comes again.
func (q *sequence) deadNonce(interest *ndn.Interest) (why reason) {
	seen := false
	for _, earlier := range q.expressed {
		switch {
		case !earlier.Name.Equal(interest.Name):
		case earlier.Nonce == interest.Nonce:
			seen, why = true, cmp.Or(why, uncachedNonce.when(earlier.uncached))
		case seen:
			why = replacedNonce
		}
	}
	return why
}

// looped excuses that fwd alone takes an Interest for a duplicate, of which multicast tells nobody.
func (q *sequence) looped(interest *sent) excuse {
	return func(_, fwd []string) reason {
		return interest.deadNonce.when(only(fwd, "gets Nack Duplicate") || len(fwd) == 0 && q.isMulticast(interest.Name))
	}
}

// otherMatch excuses that the caches answer with different packets, which both match.
func otherMatch(interest *sent) excuse {
	return func(nfd, fwd []string) reason {
		answer := labels[interest.from] + " gets Data " + interest.Name.String()
		return cacheChoice.when(interest.CanBePrefix && only(nfd, answer) && only(fwd, answer) && strings.Fields(nfd[0])[3] != strings.Fields(fwd[0])[3])
	}
}

// cachedByOne excuses what follows from Data that, for a known reason, only one forwarder was waiting for.
func (q *sequence) cachedByOne(under ndn.Name) excuse {
	return func(_, _ []string) reason {
		for _, data := range q.disputed {
			if data.name.HasPrefix(under) || under.At(-1).Type == ndn.TypeImplicitDigest && under.HasPrefix(data.name) {
				return data.why
			}
		}
		return ""
	}
}

type disputedData struct {
	name ndn.Name
	why  reason
}

// nackedByAll counts the Nacks of earlier Interests of the entry too, since NFD never forgets one.
func (q *sequence) nackedByAll(interest *sent) bool {
	var nackers []int
	for _, earlier := range q.expressed {
		if earlier.sharesEntryWith(&interest.Interest) {
			nackers = append(nackers, earlier.nackers...)
		}
	}
	return len(interest.nackers) > 0 && !slices.ContainsFunc(interest.reached, func(at int) bool { return !slices.Contains(nackers, at) })
}

// swept excuses routes that NFD lacks just as it has checked its RIB against a list of faces, which it does every five minutes.
func (q *sequence) swept(nfd, fwd []string) reason {
	const period, margin = 5 * time.Minute, 10 * time.Second
	age := time.Since(q.nfd.started)
	lacksOnly := !slices.ContainsFunc(nfd, func(line string) bool { return !slices.Contains(fwd, line) })
	return sweptRoute.when(lacksOnly && age > period && age%period < margin)
}

// history excuses what follows from the earlier Interests that a name's entry holds.
func (q *sequence) history(concerns func(sent) bool, hint []byte) excuse {
	return func(_, _ []string) reason {
		waiting := false // with no upstream, since its HopLimit ran out
		for _, earlier := range q.expressed {
			waiting = waiting || concerns(*earlier) && earlier.HasHopLimit && earlier.HopLimit == 1 && !earlier.refused && len(earlier.reached) == 0
			switch {
			case !concerns(*earlier):
			case waiting && earlier.refused:
				return afterRefusal
			case q.nackedByAll(earlier):
				return afterNacks
			case earlier.deadNonce != "" && q.isMulticast(earlier.Name):
				return earlier.deadNonce
			case hint != nil && earlier.steered:
				return afterNextHop
			case hint != nil && !slices.Equal(earlier.ForwardingHint, hint):
				return joinedHints
			}
		}
		return ""
	}
}
