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
	c.forget(key)
	entry := &cacheEntry[V]{string(key), value, len(key) + size + entryOverhead}
	c.entries[entry.key] = c.order.PushBack(entry)
	c.usage.Entries++
	c.usage.Bytes += entry.size
	for c.usage.Entries > c.usage.Limit.Entries || c.usage.Bytes > c.usage.Limit.Bytes {
		c.remove(c.order.Front())
	}
}

func (c *cache[V]) clear() {
	*c = cache[V]{usage: table.Usage{Limit: c.usage.Limit, Sharing: c.usage.Sharing}}
}

func (c *cache[V]) values() []V {
	all := make([]V, 0, c.usage.Entries)
	for element := c.order.Front(); element != nil; element = element.Next() {
		all = append(all, element.Value.(*cacheEntry[V]).value)
	}
	return all
}

func (c *cache[V]) forget(key []byte) {
	if element := c.entries[string(key)]; element != nil {
		c.remove(element)
	}
}

func (c *cache[V]) remove(element *list.Element) {
	entry := c.order.Remove(element).(*cacheEntry[V])
	delete(c.entries, entry.key)
	c.usage.Entries--
	c.usage.Bytes -= entry.size
}
