package scenario

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/ndn"
)

// trace is a CSV file of requests.
type trace struct {
	path   string
	nodes  []string              // in the file's order
	byNode map[string][]traceRow // in order of time; under "" if the file names no nodes
}

type traceRow struct {
	at   time.Duration
	name ndn.Name
	line int
}

// trace reads a file once for all runs.
func (f *File) trace(path string) (*trace, error) {
	if t := f.traces[path]; t != nil {
		return t, nil
	}
	text, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	f.traces[path], err = parseTrace(path, text)
	return f.traces[path], err
}

// traceColumns are the positions of the columns that are used; -1 for one that is not there.
type traceColumns struct{ seconds, name, node int }

// readHeadings returns false for a first row that is a request.
func readHeadings(cells []string) (traceColumns, bool) {
	find := func(words ...string) int {
		return slices.IndexFunc(cells, func(cell string) bool { return slices.Contains(words, strings.ToLower(strings.TrimSpace(cell))) })
	}
	if columns := (traceColumns{find("seconds", "time", "timestamp"), find("name"), find("node")}); columns.seconds >= 0 && columns.name >= 0 {
		return columns, true
	}
	if len(cells) > 2 {
		return traceColumns{0, 1, 2}, false
	}
	return traceColumns{0, 1, -1}, false
}

func newTraceReader(text []byte) *csv.Reader {
	// A comment needs a space after its sign, or a spreadsheet's #N/A would hide a request.
	text = regexp.MustCompile(`(?m)^#+( .*)?$`).ReplaceAll(text, nil)
	reader := csv.NewReader(bytes.NewReader(text))
	reader.FieldsPerRecord, reader.ReuseRecord = -1, true
	for line := range bytes.Lines(text) {
		if i := bytes.IndexAny(line, ";\t"); len(bytes.TrimSpace(line)) > 0 {
			if i >= 0 && bytes.IndexByte(line[:i], '/') < 0 { // as some spreadsheets save it
				reader.Comma = rune(line[i])
			}
			break
		}
	}
	reader.TrimLeadingSpace = reader.Comma != '\t'
	return reader
}

func parseTrace(path string, text []byte) (*trace, error) {
	t, reader := &trace{path: path, byNode: map[string][]traceRow{}}, newTraceReader(text)
	var columns traceColumns
	for first := true; ; first = false {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return t, t.order()
		} else if err != nil {
			return nil, &textfile.Error{File: path, Err: err}
		}
		headings := false
		if first {
			columns, headings = readHeadings(cells)
		}
		if headings || strings.Join(cells, "") == "" {
			continue
		}
		line, _ := reader.FieldPos(0)
		if err := t.add(cells, columns, line); err != nil {
			return nil, &textfile.Error{File: path, Line: line, Err: err}
		}
	}
}

func (t *trace) add(cells []string, columns traceColumns, line int) error {
	const latest = 4e9 // seconds: any date as Unix counts it
	if len(cells) <= max(columns.seconds, columns.name, columns.node) {
		return errors.New("a column is missing; write seconds,name or seconds,name,node")
	}
	seconds, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(cells[columns.seconds]), ",", ".", 1), 64)
	if inRange := seconds >= 0 && seconds <= latest; err != nil || !inRange {
		return fmt.Errorf("%.40q is not a number of seconds; the headings are seconds, name and node", cells[columns.seconds])
	}
	name, err := ndn.ParseName(strings.TrimSpace(cells[columns.name]))
	if err != nil || len(name) == 0 {
		return cmp.Or(err, errors.New("the name is empty"))
	}
	node := ""
	if columns.node >= 0 {
		node = strings.ToLower(strings.TrimSpace(cells[columns.node]))
		if node == "" {
			return errors.New("the node is empty")
		}
	}
	if t.byNode[node] == nil {
		t.nodes = append(t.nodes, node)
	}
	t.byNode[node] = append(t.byNode[node], traceRow{time.Duration(math.Round(seconds * 1e9)), name, line})
	return nil
}

// order sorts the rows. Times that can only be dates count from the earliest.
func (t *trace) order() error {
	if len(t.nodes) == 0 {
		return textfile.Errorf(t.path, 0, "the trace has no requests")
	}
	earliest := time.Duration(math.MaxInt64)
	for _, rows := range t.byNode {
		slices.SortStableFunc(rows, func(a, b traceRow) int { return cmp.Compare(a.at, b.at) })
		earliest = min(earliest, rows[0].at)
	}
	if earliest <= maxDuration {
		earliest = 0
	}
	for _, node := range t.nodes {
		rows := t.byNode[node]
		for i := range rows {
			rows[i].at -= earliest
			if rows[i].at > maxDuration {
				return textfile.Errorf(t.path, rows[i].line, "the trace is longer than %v", maxDuration)
			}
		}
	}
	return nil
}

func (t *trace) rowsOf(node string) []traceRow {
	if all := t.byNode[""]; all != nil {
		return all
	}
	return t.byNode[node]
}

func (t *trace) unplaced(node string) error {
	return textfile.Errorf(t.path, t.byNode[node][0].line, "the trace is not replayed on a node %.80q; write on: all, or correct the name", node)
}
