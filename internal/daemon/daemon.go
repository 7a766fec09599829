// Package daemon drives the engine from sockets and the real clock.
package daemon

import (
	"context"
	crand "crypto/rand"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Options are what the command line brings beside the configuration.
type Options struct {
	Logs    *Log
	Version string

	// At each of Hangups, if any, the daemon switches to what Load returns.
	Hangups <-chan os.Signal
	Load    func() (*config.Config, error)
}

// Daemon is a forwarder on this host.
type Daemon struct {
	Options
	Log     *zap.Logger
	config  *config.Config
	node    *node.Node
	started time.Time

	// Worker i reads loops[i]. One more, which reads nothing, serves every other goroutine in turn.
	loops         poll.Loops
	backlog       backlog
	exclusiveLock sync.Mutex
	pauses        pauses
	jobs          chan plane.Job

	transports
	interfacesLock sync.Mutex
	metricsAddress string
	reloadState

	// The context ends when the daemon is to stop, and its cause says why.
	ctx        context.Context
	stop       context.CancelCauseFunc
	goroutines sync.WaitGroup
}

const maxJobs = 1024

// Run runs a daemon with a checked configuration until ctx ends.
func Run(ctx context.Context, cfg *config.Config, options Options) error {
	workers := workersFor(cfg)
	tuneRuntime(workers)
	d := &Daemon{Options: options, Log: options.Logs.Logger, config: cfg, started: time.Now(), jobs: make(chan plane.Job, maxJobs)}
	d.ctx, d.stop = context.WithCancelCause(ctx)
	defer d.close()
	d.asked = *cfg
	d.keepToBudget(cfg)
	d.logIgnored(cfg.Ignored, nil)
	if err := d.start(workers); err != nil && ctx.Err() == nil {
		return err
	}
	d.serve()
	if ctx.Err() == nil {
		return context.Cause(d.ctx)
	}
	d.Log.Info("stopping")
	return nil
}

func tuneRuntime(workers int) {
	// A busy worker keeps its processor slot while it waits in epoll, so all else needs slots of its own.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), workers+2))
	// The heap is mostly tables that hold no pointers, so collecting often is cheap, and keeps it near their size.
	if previous := debug.SetGCPercent(25); previous != 100 {
		debug.SetGCPercent(previous) // GOGC is set
	}
}

func (d *Daemon) start(workers int) error {
	for range workers {
		loop, err := poll.NewLoop()
		if err != nil {
			return err
		}
		d.loops = append(d.loops, loop)
	}
	var seed [32]byte
	crand.Read(seed[:])
	d.makeTransports()
	d.backlog = newBacklog(d.loops)
	hostName, _ := os.Hostname() // a trace can do without
	d.node = node.New(node.Options{HostName: hostName, Host: (*host)(d), Faces: (*factory)(d), Log: d.Log, Random: rand.NewChaCha8(seed),
		Workers: workers + 1, Shards: table.Shards, Version: d.Version, Backlog: d.backlog}, &d.config.Engine)
	d.goroutines.Go(d.runJobs)

	var err error
	d.exclusive(func(c plane.Exclusive) { err = d.node.Start(c, &config.Checker{Source: d.config.Source}) })
	// The Unix socket comes last: once it is there, the daemon is ready.
	for _, step := range []func() error{d.checkSocket, d.listenIP, d.listenWebSocket, d.startQUIC, d.watchInterfaces, d.openNeighbors, d.loadRoutes, d.serveMetrics, d.listenUnix, d.startService} {
		if err == nil {
			err = step()
		}
	}
	if err != nil {
		return err
	}
	for i := range d.loops {
		d.goroutines.Go(func() { d.work(i) })
	}
	d.exclusive(func(c plane.Exclusive) {
		d.logLimits(c)
		d.watchSelf(c)
		d.Log.Info("ready", zap.String("version", d.Version), zap.Int("workers", workers),
			zap.Strings("listening", (*factory)(d).Channels()), zap.String("metrics", d.metricsAddress))
	})
	return nil
}

func (d *Daemon) close() {
	d.stop(errors.New("the daemon has stopped"))
	for _, loop := range d.loops {
		loop.Wake()
	}
	d.goroutines.Wait()
	for _, listener := range d.listeners {
		listener.Close()
	}
	for _, loop := range d.loops {
		loop.Close()
	}
}

func (d *Daemon) now() time.Duration { return time.Since(d.started) }

// work is worker i's loop. Worker 0 also keeps the engine's time.
func (d *Daemon) work(i int) {
	loop, w, done := d.loops[i], d.node.Worker(i), d.ctx.Done()
	for now := d.now(); ; {
		deadline := loop.EndRests(now)
		if i == 0 {
			deadline = min(deadline, d.node.Deadline())
		}
		urged, began := d.backlog[i].urged.Load(), now
		if urged {
			deadline = now
		}
		if err := loop.Wait(now, deadline); err != nil {
			d.stop(err)
		}
		select {
		case <-done:
			return
		default:
		}
		now = d.now()
		w.Begin(now)
		loop.Dispatch(w)
		if urged {
			d.backlog[i].afterRound(began)
		}
		if i == 0 && d.node.Deadline() <= now {
			w.Advance()
		}
		w.End()
	}
}

// exclusive runs a task on the control plane, from any goroutine but a worker's.
func (d *Daemon) exclusive(task plane.Task) {
	d.exclusiveLock.Lock()
	d.node.Exclusive(len(d.loops), d.now(), task)
	d.exclusiveLock.Unlock()
	runtime.Gosched() // the workers that waited go first, however many tasks follow
}

func (d *Daemon) runJobs() {
	for {
		select {
		case job := <-d.jobs:
			job(d.exclusive)
		case <-d.ctx.Done():
			return
		}
	}
}
