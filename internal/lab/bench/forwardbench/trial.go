package forwardbench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"ndnfwd/internal/lab/launch"
)

// The relay has no tables to fill.
const relayWarmup = 200 * time.Millisecond

// trial measures one subject.
type trial struct {
	Workload
	Forwarder  []string // nil for the relay
	Helper     []string
	SubjectCPU int
}

func (t trial) run(ctx context.Context) (Result, error) {
	if err := furnishNamespaces(); err != nil {
		return Result{}, isolationError(err)
	}
	consumer, producer, err := openEnds(t.Workload)
	if err != nil {
		return Result{}, err
	}
	load, err := newLoad(t.Workload, consumer, producer)
	if err != nil {
		return Result{}, err
	}
	subject, err := startOn(t.SubjectCPU, t.subjectCommand())
	if err != nil {
		return Result{}, err
	}
	defer killGroup(subject)
	if t.Forwarder == nil {
		t.Warmup = min(t.Warmup, relayWarmup)
		err = subject.Until(ctx, func() bool { return strings.Contains(subject.Output(), relayReady) })
	} else {
		err = addRoutes(ctx, subject, t.Workload)
	}
	if err != nil {
		return Result{}, err
	}
	result, err := t.measure(ctx, load, subject)
	select {
	case <-subject.Done():
		return Result{}, fmt.Errorf("it ended under load (%v):\n%s", subject.Cmd.ProcessState, subject.Output())
	default:
		return result, err
	}
}

func (t trial) subjectCommand() *exec.Cmd {
	if t.Forwarder == nil {
		return job{Relay: t.Workload}.command(t.Helper)
	}
	cmd := exec.Command(t.Forwarder[0], t.Forwarder[1:]...)
	cmd.Env = append(os.Environ(), "HOME=/run") // NFD makes keys there
	return cmd
}

func (t trial) warmUp(ctx context.Context, load *load) error {
	for !load.filled() {
		if figures, err := load.run(ctx, 100*time.Millisecond); err != nil {
			return err
		} else if figures.Lost > 0 {
			return fmt.Errorf("it did not keep %d Interests pending; raise its limit or lower --pending", t.Pending)
		}
	}
	_, err := load.run(ctx, t.Warmup)
	if err == nil && t.Learned && t.Forwarder != nil && !load.learned {
		err = errors.New("it passed no prefix announcement on, so it has learned no route")
	}
	return err
}

func (t trial) measure(ctx context.Context, load *load, subject *launch.Process) (result Result, err error) {
	pid := subject.Cmd.Process.Pid
	if err := t.warmUp(ctx, load); err != nil {
		return result, err
	}
	for range t.Runs {
		before, err := launch.ProcessorTime(pid)
		if err != nil {
			return result, err
		}
		figures, err := load.run(ctx, t.For)
		if err != nil {
			return result, err
		}
		if figures.Exchanges == 0 {
			return result, fmt.Errorf("none of %d Interests brought Data; the forwarder must accept %s packets, on port %d for UDP",
				figures.Lost, t.Link, subjectPort)
		}
		after, err := launch.ProcessorTime(pid)
		if err != nil {
			return result, err
		}
		figures.CPU = (after - before) / time.Duration(figures.Exchanges)
		result.Runs = append(result.Runs, figures)
	}
	result.Figures = summarize(result.Runs)
	result.PeakBytes, err = launch.PeakMemory(pid)
	return result, err
}
