package keychain

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// database reads the tables of a SQLite file, as "Database File Format" describes
// it. That takes a page of code, where a driver would need cgo or double the binary.
type database struct {
	file             []byte
	pageSize, usable int
	visited          map[int]bool // no page has two owners, so a second visit is a loop
}

// row is a record. Its columns are nil, int64 or []byte.
type row struct {
	id      int64
	columns []any
}

var errDamaged = errors.New("it is not a SQLite database, or is damaged")

func (r row) bytes(column int) []byte {
	value, _ := r.column(column).([]byte)
	return value
}

func (r row) number(column int) int64 {
	value, _ := r.column(column).(int64)
	return value
}

func (r row) column(i int) any {
	if i >= len(r.columns) {
		return nil
	}
	return r.columns[i]
}

// readTable returns the rows of one table of a database.
func readTable(file []byte, name string) ([]row, error) {
	const headerSize, leastPage = 100, 512
	if len(file) < headerSize || !bytes.HasPrefix(file, []byte("SQLite format 3\x00")) {
		return nil, errDamaged
	}
	db := &database{file: file, pageSize: int(binary.BigEndian.Uint16(file[16:])), visited: map[int]bool{}}
	if db.pageSize == 1 {
		db.pageSize = 1 << 16
	}
	db.usable = db.pageSize - int(file[20])
	if db.pageSize < leastPage {
		return nil, errDamaged
	}
	schema, err := db.appendRows(nil, 1)
	if err != nil {
		return nil, err
	}
	for _, entry := range schema {
		if string(entry.bytes(0)) == "table" && string(entry.bytes(1)) == name {
			return db.appendRows(nil, int(entry.number(3)))
		}
	}
	return nil, fmt.Errorf("it has no table %q", name)
}

// cursor reads through some bytes. Past their end it gives zeros, and fails.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) take(size int) []byte {
	if size < 0 || size > len(c.rest) {
		c.failed, c.rest = true, nil
		return nil
	}
	taken := c.rest[:size:size]
	c.rest = c.rest[size:]
	return taken
}

func (c *cursor) number(size int) (n int) {
	for _, b := range c.take(size) {
		n = n<<8 | int(b)
	}
	return n
}

func (c *cursor) varint() (n int) {
	for range 8 {
		b := c.number(1)
		n = n<<7 | b&0x7f
		if b < 0x80 {
			return n
		}
	}
	return n<<8 | c.number(1)
}

func (db *database) page(number int) *cursor {
	if number < 1 || number > len(db.file)/db.pageSize || db.visited[number] {
		return &cursor{failed: true}
	}
	db.visited[number] = true
	return &cursor{rest: db.file[(number-1)*db.pageSize:][:db.usable]}
}

// appendRows walks the B-tree under a page.
func (db *database) appendRows(rows []row, number int) (_ []row, err error) {
	const interior, leaf = 5, 13
	page := db.page(number)
	header := *page
	if number == 1 {
		header.take(100)
	}
	kind := header.number(1)
	header.take(2)
	cells := header.number(2)
	header.take(3)
	if kind != interior && kind != leaf || len(rows) > len(db.file)/16 {
		return nil, errDamaged
	}
	var rightmost int
	if kind == interior {
		rightmost = header.number(4)
	}
	for range cells {
		cell := *page
		cell.take(header.number(2))
		if kind == interior {
			rows, err = db.appendRows(rows, cell.number(4))
		} else {
			rows = append(rows, db.readCell(&cell))
		}
		if err != nil || cell.failed || header.failed {
			return nil, errDamaged
		}
	}
	if kind == interior {
		return db.appendRows(rows, rightmost)
	}
	return rows, nil
}

func (db *database) readCell(cell *cursor) row {
	size := cell.varint()
	r := row{id: int64(cell.varint())}
	payload := cell.take(db.localSize(size))
	if len(payload) < size {
		for next := cell.number(4); len(payload) < size && !cell.failed; {
			overflow := db.page(next)
			next = overflow.number(4)
			payload = append(payload, overflow.take(min(size-len(payload), db.usable-4))...)
			cell.failed = overflow.failed
		}
	}
	values := &cursor{rest: payload}
	headerSize := (&cursor{rest: payload}).varint()
	types := &cursor{rest: values.take(headerSize)}
	types.varint() // the header's size counts itself
	const mostColumns = 16
	for len(types.rest) > 0 && len(r.columns) < mostColumns {
		r.columns = append(r.columns, values.value(types.varint()))
	}
	cell.failed = cell.failed || values.failed
	return r
}

// localSize is how much of a payload lies in its cell; overflow pages hold the rest.
func (db *database) localSize(size int) int {
	most, least := db.usable-35, (db.usable-12)*32/255-23
	if size <= most {
		return size
	}
	if local := least + (size-least)%(db.usable-4); local <= most {
		return local
	}
	return least
}

// value reads a column of a serial type. Numbers are taken as not negative.
func (c *cursor) value(serialType int) any {
	switch {
	case serialType >= 12:
		return c.take((serialType - 12) / 2)
	case serialType == 8, serialType == 9:
		return int64(serialType - 8)
	case serialType >= 1 && serialType <= 7:
		return int64(c.number([]int{1, 2, 3, 4, 6, 8, 8}[serialType-1]))
	}
	return nil
}
