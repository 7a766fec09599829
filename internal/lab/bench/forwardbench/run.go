// Package forwardbench measures what an Interest-Data exchange costs a forwarder.
//
// Run starts one trial for a relay and one for each forwarder. A trial is this
// program again, in namespaces of its own: it starts its subject on one
// processor, and is the consumer and the producer on another.
package forwardbench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"ndnfwd/internal/lab/bench"
	"ndnfwd/internal/lab/launch"
)

// Options say what to measure.
type Options struct {
	Workload
	Forwarders [][]string // a command line each
	Helper     []string   // a command line that calls Help
	Progress   func(name string)
}

// Run measures the relay and then each forwarder.
func Run(ctx context.Context, o Options) (*Report, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	for _, command := range o.Forwarders {
		if _, err := exec.LookPath(command[0]); err != nil {
			return nil, fmt.Errorf("cannot run the forwarder: %w", err)
		}
	}
	subjectCPU, loadCPU, err := twoProcessors()
	if err != nil {
		return nil, err
	}
	report := &Report{Processor: bench.Processor(), Workload: o.Workload}
	for _, command := range append([][]string{nil}, o.Forwarders...) {
		t := trial{Workload: o.Workload, Forwarder: command, Helper: o.Helper, SubjectCPU: subjectCPU}
		name := "relay"
		if command != nil {
			name = filepath.Base(command[0])
		}
		o.Progress(name)
		result, err := t.runIsolated(ctx, loadCPU)
		if err != nil {
			return nil, fmt.Errorf("measuring %s: %w", name, err)
		}
		result.Name, result.Command = name, command
		if command == nil {
			report.Relay = result
		} else {
			report.Forwarders = append(report.Forwarders, result)
		}
	}
	return report, nil
}

// job is what a helper process reads from its standard input.
type job struct {
	Trial *trial
	Relay Workload
}

// answer is what a trial writes to its standard output.
type answer struct {
	Result Result
	Error  string
}

func (j job) command(helper []string) *exec.Cmd {
	input, _ := json.Marshal(j)
	cmd := exec.Command(helper[0], helper[1:]...)
	cmd.Stdin = bytes.NewReader(input)
	return cmd
}

func (t trial) runIsolated(ctx context.Context, cpu int) (Result, error) {
	var output bytes.Buffer
	cmd := job{Trial: &t}.command(t.Helper)
	cmd.Stdout, cmd.SysProcAttr = &output, newNamespaces()
	process, err := startOn(cpu, cmd)
	if err != nil {
		return Result{}, isolationError(err)
	}
	if err := await(ctx, process); err != nil {
		return Result{}, err
	}
	var a answer
	if err := json.Unmarshal(output.Bytes(), &a); err != nil {
		return Result{}, err
	} else if a.Error != "" {
		return Result{}, errors.New(a.Error)
	}
	return a.Result, nil
}

func await(ctx context.Context, process *launch.Process) error {
	select {
	case <-ctx.Done():
		_ = process.Stop()
		return ctx.Err()
	case <-process.Done():
	}
	if err := process.Wait(); err != nil {
		return fmt.Errorf("%w: %s", err, strings.TrimSpace(process.Output()))
	}
	return nil
}

// Help does the job of a process that Run started from Options.Helper.
func Help(ctx context.Context) error {
	var j job
	if err := json.NewDecoder(os.Stdin).Decode(&j); err != nil {
		return fmt.Errorf("only fwd bench forward runs this command: %w", err)
	}
	if j.Trial == nil {
		return relay(j.Relay)
	}
	var a answer
	var err error
	a.Result, err = j.Trial.run(ctx)
	if err != nil {
		a.Error = err.Error()
	}
	return json.NewEncoder(os.Stdout).Encode(a)
}
