// Package textfile reads text files as people save them: with or without a
// byte-order mark, in UTF-8 or UTF-16, with any line ending. Every reader of a
// user's file goes through it.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Error is a mistake in a file.
type Error struct {
	File string
	Line int // from 1; 0 for the file as a whole
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf returns a mistake at a line of a file.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{file, line, fmt.Errorf(format, args...)}
}

const maxLine = 1 << 20

// Decode returns the text as UTF-8, without a byte-order mark.
func Decode(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, _ := buffered.Peek(3)
	order := unicode.LittleEndian
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = buffered.Discard(3)
		return buffered
	case len(head) < 2:
		return buffered
	case head[0] == 0 && head[1] != 0:
		order = unicode.BigEndian
	case head[0] != 0 && head[1] == 0, string(head[:2]) == "\xff\xfe", string(head[:2]) == "\xfe\xff":
	default:
		return buffered
	}
	return transform.NewReader(buffered, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' && (i+1 < len(data) || atEOF):
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// asUTF8 reads a comment that is not UTF-8 as Latin-1, as old editors save one.
func asUTF8(line []byte) (text []byte, ok bool) {
	if utf8.Valid(line) {
		return line, true
	}
	comment := bytes.IndexAny(line, "#;")
	if comment < 0 || !utf8.Valid(line[:comment]) {
		return nil, false
	}
	text = bytes.Clone(line[:comment])
	for _, c := range line[comment:] {
		text = utf8.AppendRune(text, rune(c))
	}
	return text, true
}

// Lines calls visit with each line and its number; the line is valid during the
// call. An error from visit ends the reading, and gets the file and line.
func Lines(file string, r io.Reader, visit func(number int, line []byte) error) error {
	scanner := bufio.NewScanner(Decode(r))
	scanner.Buffer(make([]byte, 64<<10), maxLine)
	scanner.Split(splitLines)
	number := 1
	for ; scanner.Scan(); number++ {
		line, valid := asUTF8(scanner.Bytes())
		if !valid || bytes.IndexByte(line, 0) >= 0 {
			return Errorf(file, number, "this is not UTF-8 or UTF-16 text; save the file as UTF-8")
		}
		if err := visit(number, line); err != nil {
			return &Error{file, number, err}
		}
	}
	if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
		return Errorf(file, number, "the line is longer than %d bytes", maxLine)
	} else if err != nil {
		return &Error{File: file, Err: err}
	}
	return nil
}

// MaxSize bounds a file that is read whole.
const MaxSize = 64 << 20

var errTooLarge = fmt.Errorf("the file is larger than %d MiB", MaxSize>>20)

// ReadAll returns the whole text as UTF-8, each line ending in LF.
func ReadAll(file string, r io.Reader) ([]byte, error) {
	var text []byte
	err := Lines(file, r, func(_ int, line []byte) error {
		text = append(append(text, line...), '\n')
		if len(text) > MaxSize {
			return errTooLarge
		}
		return nil
	})
	return text, err
}

// ReadFile is ReadAll of a path.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > MaxSize {
		return nil, &Error{File: path, Err: errTooLarge}
	}
	return ReadAll(path, f)
}

// Nearest returns the candidate that is most like a mistyped word, or "" if there are none.
func Nearest(word string, candidates []string) (nearest string) {
	best := 0
	for i, candidate := range candidates {
		if d := distance(word[:min(len(word), 64)], candidate); i == 0 || d < best {
			nearest, best = candidate, d
		}
	}
	return nearest
}

// distance counts the bytes to insert or delete to turn a into b.
func distance(a, b string) int {
	common := make([]int, len(b)+1) // longest common subsequences
	for i := range len(a) {
		diagonal := 0
		for j := range len(b) {
			above := common[j+1]
			if a[i] == b[j] {
				common[j+1] = diagonal + 1
			} else {
				common[j+1] = max(above, common[j])
			}
			diagonal = above
		}
	}
	return len(a) + len(b) - 2*common[len(b)]
}
