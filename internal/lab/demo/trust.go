package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
)

func playTrust(ctx context.Context, stage *Stage) error {
	play := &trustPlay{Stage: stage}
	for _, act := range []func(context.Context) error{play.enrol, play.refuseStranger, play.rotate, play.revoke} {
		if err := act(ctx); err != nil {
			return err
		}
	}
	return nil
}

type trustPlay struct {
	*Stage
	hub, studio, viewer *Node
}

// command runs one of fwd's commands that needs no daemon.
func (p *trustPlay) command(ctx context.Context, line string) error {
	process, err := p.start("", strings.Fields(line)...)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, process.Kill)()
	err = process.Wait()
	p.show(process.Output())
	return err
}

// join starts an enrolled host. --listen keeps it to loopback, so it is told its neighbour.
func (p *trustPlay) join(ctx context.Context, name string) (*Node, error) {
	flags := []string{"--config", name + "/fwd.yaml"}
	if p.hub != nil {
		flags = append(flags, "--neighbor", "udp://"+p.hub.Address)
	}
	return p.StartNode(ctx, name, flags...)
}

func (p *trustPlay) enrol(ctx context.Context) (err error) {
	p.Say("Make an authority, and enrol three hosts. The studio may serve /video.")
	for _, line := range []string{"cert authority /net", "cert enroll /net/hub --authority net.key --out hub",
		"cert enroll /net/studio --authority net.key --out studio --prefix /video", "cert enroll /net/viewer --authority net.key --out viewer"} {
		if err := p.command(ctx, line); err != nil {
			return err
		}
	}
	p.Say("Each starts from its folder:  viewer --- hub --- studio")
	for i, node := range []**Node{&p.hub, &p.studio, &p.viewer} {
		*node, err = p.join(ctx, []string{"hub", "studio", "viewer"}[i])
		if err != nil {
			return err
		}
	}
	if _, err := p.studio.Spawn(ctx, "/video", "pingserver", "/video", "--quiet"); err != nil {
		return err
	}
	if err := p.viewer.Until(ctx, func() bool { return reachesVideo(ctx, p.viewer) }); err != nil {
		return err
	}
	return p.viewer.Run(ctx, "ping", "/video", "--count", "1")
}

func reachesVideo(ctx context.Context, n *Node) bool {
	state, err := n.Client.Routing(ctx, ndn.MustName("/video"))
	return err != nil || len(state.Routes) > 0
}

// hasProblem reports whether a face has no session, for a reason that has these words.
func hasProblem(ctx context.Context, n *Node, words string) bool {
	state, _ := n.Client.Routing(ctx, nil)
	return slices.ContainsFunc(state.Neighbors, func(neighbor client.Neighbor) bool { return strings.Contains(neighbor.Problem, words) })
}

func (p *trustPlay) refuseStranger(ctx context.Context) error {
	p.Say("A stranger makes an authority of its own, and tries to join.")
	if err := cmp.Or(p.command(ctx, "cert authority /other"), p.command(ctx, "cert enroll /other/stranger --authority other.key --out stranger")); err != nil {
		return err
	}
	stranger, err := p.join(ctx, "stranger")
	if err != nil {
		return err
	}
	if err := p.hub.Until(ctx, func() bool { return hasProblem(ctx, p.hub, "/other/stranger is not trusted") }); err != nil {
		return err
	}
	if reachesVideo(ctx, stranger) {
		return errors.New("the stranger has learned a route")
	}
	return cmp.Or(p.hub.Run(ctx, "route", "neighbors"), stranger.Stop())
}

func (p *trustPlay) rotate(ctx context.Context) error {
	p.Say("Give the studio new keys and revoke its old ones, while the viewer pings it.")
	var sent, lost atomic.Int64
	pinging, stop := context.WithCancel(ctx)
	defer stop()
	go p.ping(pinging, &sent, &lost)
	for _, line := range []string{"cert revoke studio/host.cert --authority net.key --out old-host.revoked",
		"cert revoke studio/prefix1.cert --authority net.key --out old-video.revoked",
		"cert enroll /net/studio --authority net.key --out studio --prefix /video --force"} {
		if err := p.command(ctx, line); err != nil {
			return err
		}
	}
	if err := p.listRevocations(ctx, p.studio, "old-host.revoked", "old-video.revoked"); err != nil {
		return err
	}
	knowsBoth := func() bool {
		state, _ := p.viewer.Client.Trust(ctx)
		return len(state.Revoked) == 2
	}
	if err := p.viewer.Until(ctx, knowsBoth); err != nil {
		return err
	}
	const pingsAfterwards = 100 // for longer than a session outlasts its certificate
	enough := sent.Load() + pingsAfterwards
	if err := p.viewer.Until(ctx, func() bool { return sent.Load() >= enough }); err != nil {
		return err
	}
	stop()
	if lost.Load() > 0 {
		return fmt.Errorf("%d of %d pings were lost", lost.Load(), sent.Load())
	}
	p.Say("The old keys are revoked everywhere, and none of %d pings was lost.", sent.Load())
	return nil
}

func (p *trustPlay) ping(ctx context.Context, sent, lost *atomic.Int64) {
	for ticks := time.Tick(10 * time.Millisecond); ctx.Err() == nil; <-ticks {
		name := ndn.MustName(fmt.Sprint("/video/ping/", sent.Load()))
		if _, err := p.viewer.Client.Express(ctx, client.Interest{Name: name}); err != nil && ctx.Err() == nil {
			lost.Add(1)
		}
		sent.Add(1)
	}
}

// listRevocations edits a host's configuration as its operator would, and reloads it.
func (p *trustPlay) listRevocations(ctx context.Context, n *Node, files ...string) error {
	path, line := n.Name+"/fwd.yaml", "revocations: [../"+strings.Join(files, ", ../")+"]"
	fmt.Fprintf(p.out, "  (in %s, under trust:  %s)\n", path, line)
	text, err := os.ReadFile(p.Path(path))
	if err != nil {
		return err
	}
	if err := os.WriteFile(p.Path(path), []byte(strings.Replace(string(text), "trust:\n", "trust:\n  "+line+"\n", 1)), 0o600); err != nil {
		return err
	}
	return n.Run(ctx, "reload")
}

func (p *trustPlay) revoke(ctx context.Context) error {
	p.Say("The studio is stolen. Revoke its key, and tell only the viewer, which is not its neighbour.")
	if err := p.command(ctx, "cert revoke studio/host.cert --authority net.key --out studio.revoked"); err != nil {
		return err
	}
	if err := p.listRevocations(ctx, p.viewer, "studio.revoked"); err != nil {
		return err
	}
	began := time.Now()
	if err := p.viewer.Until(ctx, func() bool { return !reachesVideo(ctx, p.viewer) && hasProblem(ctx, p.hub, "revoked") }); err != nil {
		return err
	}
	p.Say("After %v the hub has ended the studio's session, and the viewer has no route to /video.", time.Since(began).Round(time.Millisecond))
	return p.hub.Run(ctx, "route", "neighbors")
}
