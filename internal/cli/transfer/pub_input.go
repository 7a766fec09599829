package transfer

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const inputBuffer = 256 << 10

var errFileChanged = errors.New("the input file has changed while it was being sent")

// pubInput cuts fwd pub's input into objects. If that is a file, it can read each again.
type pubInput struct {
	file      *os.File
	scanner   *bufio.Scanner
	separator int64 // bytes between two objects
	ended     atomic.Bool

	start, size int64 // of a file; size is 0 for anything else
	modified    time.Time
	offset      int64

	mu     sync.Mutex
	places []filePlace
	buffer []byte
}

// filePlace is where an object lies. Its checksum keeps receivers from getting parts of two versions.
type filePlace struct {
	offset         int64
	size, checksum uint32
}

func openInput(file *os.File) *pubInput {
	in := &pubInput{file: file, scanner: bufio.NewScanner(file)}
	in.scanner.Buffer(make([]byte, inputBuffer), inputBuffer)
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		if start, err := file.Seek(0, io.SeekCurrent); err == nil {
			in.start, in.offset, in.size = start, start, max(info.Size()-start, 0)
			in.modified = info.ModTime()
		}
	}
	return in
}

func (in *pubInput) isFile() bool { return in.size > 0 }

func (in *pubInput) cutIntoLines(most int) {
	in.separator = 1
	in.scanner.Split(splitLines(most))
}

// cutIntoPieces takes from a pipe what has arrived, without waiting for more, so that a live stream is not delayed.
func (in *pubInput) cutIntoPieces(most int) {
	in.scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		size := min(len(data), most)
		if size == 0 || size < most && in.isFile() && !atEOF {
			return 0, nil, nil
		}
		return size, data[:size], nil
	})
}

// next returns the next object's content, valid until the next call, or io.EOF.
func (in *pubInput) next() ([]byte, error) {
	if !in.scanner.Scan() {
		return nil, in.whyNoMore()
	}
	content := in.scanner.Bytes()
	if in.isFile() {
		in.mu.Lock()
		defer in.mu.Unlock()
		in.places = append(in.places, filePlace{in.offset, uint32(len(content)), crc32.ChecksumIEEE(content)})
		in.offset += int64(len(content)) + in.separator
	}
	return content, nil
}

func (in *pubInput) whyNoMore() error {
	if err := in.scanner.Err(); err != nil {
		return err
	}
	if in.isFile() && !in.isIntact() {
		return errFileChanged
	}
	in.ended.Store(true)
	return io.EOF
}

// isIntact reports whether the file still holds all that was sent. It may have grown.
func (in *pubInput) isIntact() bool {
	info, err := in.file.Stat()
	if err != nil || info.Size() < in.start+in.size {
		return false
	}
	if info.ModTime().Equal(in.modified) {
		return true
	}
	var buffer []byte // recall's may be in use
	for _, place := range in.places {
		buffer, err = in.reread(buffer, place)
		if err != nil {
			return false
		}
	}
	return true
}

// recall returns an object's content again, valid until the next call.
func (in *pubInput) recall(sequence uint64) ([]byte, error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	var err error
	in.buffer, err = in.reread(in.buffer, in.places[sequence-1])
	return in.buffer, err
}

func (in *pubInput) reread(buffer []byte, place filePlace) ([]byte, error) {
	content := slices.Grow(buffer[:0], int(place.size))[:place.size]
	if _, err := in.file.ReadAt(content, place.offset); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if crc32.ChecksumIEEE(content) != place.checksum {
		return nil, errFileChanged
	}
	return content, nil
}

// splitLines yields lines without their newline, and changes nothing else.
func splitLines(most int) bufio.SplitFunc {
	number := 0
	return func(data []byte, atEOF bool) (int, []byte, error) {
		line, _, whole := bytes.Cut(data, []byte{'\n'})
		switch {
		case len(line) > most:
			return 0, nil, fmt.Errorf("line %d is longer than the %d bytes that fit in an object; use --stream", number+1, most)
		case !whole && (!atEOF || len(line) == 0):
			return 0, nil, nil
		}
		number++
		return min(len(line)+1, len(data)), line, nil
	}
}
