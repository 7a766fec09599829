package table

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func testKey() ndn.HashKey { return ndn.NewHashKey(rand.NewPCG(1, 2)) }

func newStore(entries, bytes int, policy CSPolicy) *CS {
	return NewCS(testKey(), CSOptions{Limit: Limit{Entries: entries, Bytes: bytes}, Policy: policy, Admit: true, Serve: true}, Shards)
}

func store(t testing.TB, c *CS, uri string, size int, freshness, now time.Duration) *ndn.Data {
	data := &ndn.Data{Name: ndn.MustName(uri), Content: bytes.Repeat([]byte(uri), size)[:size], Freshness: freshness}
	if _, err := data.Encode(nil); err != nil {
		t.Fatal(err)
	}
	c.Insert(data, c.key.Hashed(data.Name), now)
	return data
}

func find(c *CS, interest ndn.Interest, now time.Duration) []byte {
	if wire, ok := c.Find(nil, &interest, c.key.Hashed(interest.Name), now); ok {
		return wire
	}
	return nil
}

func has(c *CS, uri string) bool { return find(c, ndn.Interest{Name: ndn.MustName(uri)}, 0) != nil }

func randomURI(random *rand.Rand) string {
	uri := ""
	for range 1 + random.IntN(4) {
		uri += []string{"/a", "/b", "/...", "/v=1", "/" + strings.Repeat("long", 80)}[random.IntN(5)]
	}
	return uri
}

// With room for everything, the store finds a packet exactly when a plain search does, however it is sharded.
func TestCSAgreesWithAPlainSearch(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 3))
		c := newStore(1000<<(seed%2*6), 64<<20, LRU)
		type stored struct {
			*ndn.Data
			freshUntil time.Duration
		}
		model := map[string]stored{}
		for now := time.Duration(0); now < 3*time.Second; now += time.Millisecond {
			uri := randomURI(random)
			name := ndn.MustName(uri)
			switch random.IntN(20) {
			case 0:
				before := len(model)
				for key, s := range model {
					if s.Name.HasPrefix(name) {
						delete(model, key)
					}
				}
				if erased, more := c.Erase(c.key.Hashed(name), 1000); erased != before-len(model) || more {
					t.Fatalf("seed %d: erased %d under %s, want %d", seed, erased, name, before-len(model))
				}
			case 1, 2, 3, 4, 5:
				freshness := time.Duration(random.IntN(3)) * 50 * time.Millisecond
				model[uri] = stored{store(t, c, uri, random.IntN(3000), freshness, now), now + freshness}
			default:
				interest := ndn.Interest{Name: name, CanBePrefix: random.IntN(2) == 0, MustBeFresh: random.IntN(2) == 0}
				if s, ok := model[uri]; ok && random.IntN(3) == 0 {
					interest.Name = s.FullName()
					interest.Name[len(interest.Name)-1] ^= byte(random.IntN(2))
				}
				var answers [][]byte
				for _, s := range model {
					if interest.Matches(s.Data) && (!interest.MustBeFresh || s.freshUntil > now) {
						answers = append(answers, s.Wire)
					}
				}
				got := find(c, interest, now)
				if (got == nil) != (answers == nil) || got != nil && !slices.ContainsFunc(answers, func(a []byte) bool { return bytes.Equal(a, got) }) {
					t.Fatalf("seed %d: %+v found %d bytes; %d packets answer it", seed, interest, len(got), len(answers))
				}
			}
		}
		c.Erase(c.key.Hashed(nil), 1000)
		if c.Usage().Entries != 0 || c.Usage().Bytes != 0 {
			t.Fatalf("seed %d: an emptied store has %+v", seed, c.Usage())
		}
	}
}

func TestCSEvictionOrder(t *testing.T) {
	for policy, evicted := range map[CSPolicy]string{LRU: "/2", FIFO: "/1"} {
		c := newStore(3, 1<<20, policy)
		for _, uri := range []string{"/1", "/2", "/3"} {
			store(t, c, uri, 1, 0, 0)
		}
		has(c, "/1")
		store(t, c, "/4", 1, 0, 0)
		for _, uri := range []string{"/1", "/2", "/3", "/4"} {
			if has(c, uri) == (uri == evicted) {
				t.Errorf("policy %d: %s is cached: %v", policy, uri, uri == evicted)
			}
		}
	}
}

func TestCSPrefersTheExactNameAndThenTheNewest(t *testing.T) {
	c := newStore(65536, 64<<20, LRU)
	var newest *ndn.Data
	for i := range 100 {
		newest = store(t, c, fmt.Sprintf("/file/v=%d/seg=0", i*37%100), 1, 0, time.Duration(i))
	}
	interest := ndn.Interest{Name: ndn.MustName("/file"), CanBePrefix: true}
	if !bytes.Equal(find(c, interest, 100), newest.Wire) {
		t.Error("the newest packet was not chosen")
	}
	if exact := store(t, c, "/file", 1, 0, 0); !bytes.Equal(find(c, interest, 100), exact.Wire) {
		t.Error("the exact name was not chosen")
	}
}

func TestCSMemoryStaysWithinItsLimitAsSizesShift(t *testing.T) {
	const limit = 16 << 20
	c := newStore(1<<20, limit, LRU)
	for round, size := range []int{8000, 10, 3000} {
		for i := range 2 * limit / (size + 400) {
			store(t, c, fmt.Sprintf("/%d/%d/x", round, i), size, 0, 0)
		}
		held := 0
		for i := range c.shards {
			held += len(c.shards[i].packets.pages) * pageBlocks * csBlockSize
		}
		if usage := c.Usage(); usage.Bytes > limit || usage.Bytes < limit*9/10 || held > limit {
			t.Errorf("size %d: the store counts %d bytes and holds %d, of %d", size, usage.Bytes, held, limit)
		}
	}
}

func TestCSKeepsTheNewestPacketsWhenResized(t *testing.T) {
	c := newStore(100, 64<<20, FIFO)
	for i := range 100 {
		store(t, c, fmt.Sprint("/a/", i), 10, 0, time.Duration(i))
	}
	options := c.Options()
	for _, step := range [][2]int{{65536, 100}, {10, 10}, {0, 0}} {
		options.Limit.Entries = step[0]
		c.Configure(options)
		for i := range 100 {
			if want := i >= 100-step[1]; has(c, fmt.Sprint("/a/", i)) != want {
				t.Fatalf("capacity %d: packet %d is cached: %v", step[0], i, !want)
			}
		}
	}
}

func TestCSFindsNamesDeeperThanItsTree(t *testing.T) {
	c, deep := newStore(10, 1<<20, LRU), strings.Repeat("/x", 2*maxTreeDepth)
	want := store(t, c, deep+"/a/1", 1, 0, 0)
	store(t, c, deep+"/b/1", 1, 0, 1)
	if !bytes.Equal(find(c, ndn.Interest{Name: ndn.MustName(deep + "/a"), CanBePrefix: true}, 2), want.Wire) {
		t.Fatal("the packet under the prefix was not found")
	}
}
