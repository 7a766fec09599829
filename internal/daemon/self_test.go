package daemon

import (
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
)

func TestALogThatNobodyReadsDropsLinesAndSaysSo(t *testing.T) {
	reader, writer := io.Pipe()
	log := NewLog(config.Log{Level: "info"}, writer)
	for range 40 {
		log.Info("line", zap.String("text", strings.Repeat("x", maxQueuedLog/8)))
	}
	dropped := log.queue.droppedLines()
	go func() {
		log.Close()
		<-log.queue.done
		writer.Close()
	}()
	text, _ := io.ReadAll(reader)
	if written := strings.Count(string(text), "\tline\t"); dropped < 20 || written != 40-dropped || !strings.Contains(string(text), "lines were dropped") {
		t.Errorf("%d lines were written and %d dropped", written, dropped)
	}
}

func TestEachPartOfTheLogHasSources(t *testing.T) {
	for _, sources := range partSources {
		for _, path := range sources.paths {
			if found, _ := filepath.Glob("../" + path + "*"); len(found) == 0 || !slices.Contains(config.LogParts, sources.part) {
				t.Errorf("the part %s, or its source %s, does not exist", sources.part, path)
			}
		}
	}
}

func TestTheLongestPauseIsKeptForAMinuteOrTwo(t *testing.T) {
	var p pauses
	for _, c := range []struct{ at, length, want time.Duration }{
		{59 * time.Second, 7, 7}, {119 * time.Second, 1, 7}, {121 * time.Second, 2, 2}, {time.Hour, 1, 1},
	} {
		p.began = c.at
		p.record(c.at + c.length)
		if got := max(p.longest[0], p.longest[1]); got != c.want {
			t.Errorf("at %v the longest is %v, want %v", c.at, got, c.want)
		}
	}
}

func TestTheLowestCgroupLimitCounts(t *testing.T) {
	for want, files := range map[int]map[string]string{
		0:   {"proc/self/cgroup": "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n"},
		100: {"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "500\n", "sys/fs/cgroup/a/memory.max": "100\n"},
		200: {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.high": "200\n"},
		300: {"proc/self/cgroup": "5:cpu:/x\n4:memory:/y\n", "sys/fs/cgroup/memory/y/memory.limit_in_bytes": "300\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n"},
	} {
		root := fstest.MapFS{}
		for path, text := range files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := cgroupMemory(root); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}
