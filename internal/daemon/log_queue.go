package daemon

import (
	"bytes"
	"io"
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	maxQueuedLog = 512 << 10
	// logPatience is how long a daemon that is stopping waits for the log's reader.
	logPatience = time.Second
)

// logQueue stands between those who log and a writer that may block or fail.
type logQueue struct {
	out     io.Writer
	encoder zapcore.Encoder
	wake    chan struct{}
	done    chan struct{}

	lock    sync.Mutex
	lines   []byte
	closed  bool
	dropped int
}

func newLogQueue(out io.Writer, encoder zapcore.Encoder) *logQueue {
	q := &logQueue{out: out, encoder: encoder, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go q.run()
	return q
}

// Write queues one line, or counts it as dropped.
func (q *logQueue) Write(line []byte) (int, error) {
	q.lock.Lock()
	if len(q.lines)+len(line) > maxQueuedLog {
		q.dropped++
	} else {
		q.lines = append(q.lines, line...)
	}
	q.lock.Unlock()
	q.signal()
	return len(line), nil
}

// Sync does not wait either.
func (*logQueue) Sync() error { return nil }

func (q *logQueue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *logQueue) droppedLines() int {
	q.lock.Lock()
	defer q.lock.Unlock()
	return q.dropped
}

func (q *logQueue) run() {
	defer close(q.done)
	for told := 0; ; {
		<-q.wake
		q.lock.Lock()
		lines, dropped, closed := q.lines, q.dropped, q.closed
		q.lines = nil
		q.lock.Unlock()
		if q.write(lines) && dropped > told {
			q.tellOfGap(dropped - told)
			told = dropped
		}
		if closed {
			return
		}
	}
}

// write writes a line at a time, so that the lines of daemons that share a pipe stay whole.
func (q *logQueue) write(lines []byte) (all bool) {
	failed := 0
	for line := range bytes.Lines(lines) {
		if _, err := q.out.Write(line); err != nil {
			failed++
		}
	}
	q.lock.Lock()
	defer q.lock.Unlock()
	q.dropped += failed
	return failed == 0
}

func (q *logQueue) tellOfGap(lines int) {
	entry := zapcore.Entry{Level: zap.WarnLevel, Time: time.Now(), Message: "log lines were dropped because nobody read them in time"}
	if line, err := q.encoder.EncodeEntry(entry, []zap.Field{zap.Int("lines", lines), zap.String("part", "daemon")}); err == nil {
		_, _ = q.out.Write(line.Bytes()) // the metric has the count too
		line.Free()
	}
}

func (q *logQueue) close() {
	q.lock.Lock()
	q.closed = true
	q.lock.Unlock()
	q.signal()
	select {
	case <-q.done:
	case <-time.After(logPatience):
	}
}
