package demo

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"ndnfwd/client"
)

const (
	learnedPrefix = "/demo"
	pingPeriod    = 5 * time.Millisecond
	pingsPerFault = 200
)

// ring is daemons in a circle. cables[i] joins nodes[i], at its end 0, to the next.
type ring struct {
	nodes  []*Node
	cables []*cable
	pings  int
}

func playSelfLearning(ctx context.Context, stage *Stage) error {
	stage.Say("Four daemons in a ring, with no routes:  a --- b --- c --- d --- a\nEach cable is a UDP relay inside this demo, so that it can be cut.")
	r := new(ring)
	defer r.close()
	if err := r.start(ctx, stage, "a", "b", "c", "d"); err != nil {
		return err
	}
	a, c, d := r.nodes[0], r.nodes[2], r.nodes[3]

	stage.Say("Serve pings at c. The first from a is flooded, and its answer teaches the way.")
	server, err := c.Spawn(ctx, "answering", "pingserver", learnedPrefix, "--quiet")
	if err != nil {
		return err
	}
	if err := cmp.Or(a.Run(ctx, "ping", learnedPrefix, "-c", "3", "-i", "100ms"), a.Run(ctx, "route", "list", learnedPrefix)); err != nil {
		return err
	}
	first, err := r.wayFromA(ctx)
	if err != nil {
		return err
	}

	far := r.cables[map[string]int{"b": 1, "d": 2}[first]]
	stage.Say("a goes through %s. Ping every %v, and make the cable from %[1]s to c lose everything, silently.", first, pingPeriod)
	if err := r.pingThrough(ctx, func() error { far.silent.Store(true); return nil }); err != nil {
		return err
	}
	second, err := r.wayFromA(ctx)
	if err != nil {
		return err
	} else if second == first {
		return fmt.Errorf("a still goes through %s", first)
	}
	// The old path is listed as an alternate, or as failed if a Nack came after the flood's answer.
	if lookup, err := a.Client.Lookup(ctx, client.MustName(learnedPrefix+"/ping")); err != nil || len(lookup.Routes) != 2 {
		return cmp.Or(err, fmt.Errorf("a has %d paths, not the new and the old", len(lookup.Routes)))
	}
	stage.Say("NDN-BFD noticed, %s sent a Nack, and a flooded again. It now goes through %s, and keeps the old path.", first, second)
	if err := a.Run(ctx, "route", "lookup", learnedPrefix+"/ping"); err != nil {
		return err
	}

	stage.Say("Mend the cable. Ping again, and move the server from c to d.")
	far.silent.Store(false)
	return r.pingThrough(ctx, func() error {
		if err := server.Stop(); err != nil {
			return err
		}
		_, err := d.Spawn(ctx, "answering", "pingserver", learnedPrefix, "--quiet")
		return err
	})
}

func (r *ring) start(ctx context.Context, stage *Stage, names ...string) error {
	for range names {
		c, err := newCable()
		if err != nil {
			return err
		}
		r.cables = append(r.cables, c)
	}
	for i, name := range names {
		previous := r.cables[(i+len(names)-1)%len(names)]
		node, err := stage.StartNode(ctx, name, "--strategy", "/=self-learning", "--trust-any", "--neighbor", r.cables[i].uri(0), "--neighbor", previous.uri(1))
		if err != nil {
			return err
		}
		r.nodes = append(r.nodes, node)
	}
	for i, c := range r.cables {
		c.join([2]*Node{r.nodes[i], r.nodes[(i+1)%len(names)]})
	}
	return nil
}

func (r *ring) close() {
	for _, c := range r.cables {
		c.close()
	}
}

// wayFromA returns the neighbour through which the first node sends pings.
func (r *ring) wayFromA(ctx context.Context) (string, error) {
	lookup, err := r.nodes[0].Client.Lookup(ctx, client.MustName(learnedPrefix+"/ping"))
	switch {
	case err != nil:
		return "", err
	case len(lookup.NextHops) == 0:
		return "", fmt.Errorf("%s has learned no route", r.nodes[0].Name)
	case lookup.NextHops[0].URI == r.cables[0].uri(0):
		return r.nodes[1].Name, nil
	}
	return r.nodes[len(r.nodes)-1].Name, nil
}

// pingThrough pings from the first node, never retransmitting, while a fault happens. Every ping must be answered.
func (r *ring) pingThrough(ctx context.Context, fault func() error) error {
	var (
		running  sync.WaitGroup
		lock     sync.Mutex
		lost     int
		slowest  time.Duration
		faultErr error
	)
	ticker := time.NewTicker(pingPeriod)
	defer ticker.Stop()
	for i := 0; i < pingsPerFault && ctx.Err() == nil; i++ {
		<-ticker.C
		if i == pingsPerFault/4 {
			running.Go(func() { faultErr = fault() })
		}
		r.pings++
		interest := client.Interest{Name: client.MustName(fmt.Sprint(learnedPrefix, "/ping/", r.pings)), Lifetime: 20 * time.Second}
		running.Go(func() {
			sent := time.Now()
			_, err := r.nodes[0].Client.Express(ctx, interest)
			lock.Lock()
			defer lock.Unlock()
			slowest = max(slowest, time.Since(sent))
			if err != nil {
				lost++
			}
		})
	}
	running.Wait()
	if faultErr == nil && lost > 0 {
		return fmt.Errorf("%d of %d pings were lost", lost, pingsPerFault)
	} else if faultErr == nil {
		r.nodes[0].stage.Say("All %d pings were answered. The slowest took %v.", pingsPerFault, slowest.Round(time.Millisecond))
	}
	return faultErr
}
