package trust

import (
	"container/list"

	"ndnfwd/internal/table"
)

// cache is a map with limits, which forgets its oldest entry first. Reading it changes nothing.
type cache[V any] struct {
	usage   table.Usage
	entries map[string]*list.Element
	order   list.List // of *cacheEntry[V]
}

type cacheEntry[V any] struct {
	key   string
	value V
	size  int
}

// entryOverhead is about what an entry's bookkeeping and parsed form take, in bytes.
const entryOverhead = 512

func (c *cache[V]) get(key []byte) (value V, found bool) {
	if element := c.entries[string(key)]; element != nil {
		return element.Value.(*cacheEntry[V]).value, true
	}
	return value, false
}

// put adds or replaces an entry whose value holds on to size bytes.
func (c *cache[V]) put(key []byte, value V, size int) {
	if c.entries == nil {
		c.entries = map[string]*list.Element{}
	}
	if old := c.entries[string(key)]; old != nil {
		c.remove(old)
	}
	entry := &cacheEntry[V]{string(key), value, len(key) + size + entryOverhead}
	c.entries[entry.key] = c.order.PushBack(entry)
	c.usage.Entries++
	c.usage.Bytes += entry.size
	for c.usage.Entries > c.usage.Limit.Entries || c.usage.Bytes > c.usage.Limit.Bytes {
		c.remove(c.order.Front())
	}
}

func (c *cache[V]) clear() { *c = cache[V]{usage: table.Usage{Limit: c.usage.Limit}} }

func (c *cache[V]) removeIf(unwanted func(V) bool) {
	for element := c.order.Front(); element != nil; {
		next := element.Next()
		if unwanted(element.Value.(*cacheEntry[V]).value) {
			c.remove(element)
		}
		element = next
	}
}

func (c *cache[V]) remove(element *list.Element) {
	entry := c.order.Remove(element).(*cacheEntry[V])
	delete(c.entries, entry.key)
	c.usage.Entries--
	c.usage.Bytes -= entry.size
}
