package routeimport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

const pollInterval = 20 * time.Millisecond

// Size is how many bytes Apply will write to its progress: one for each route sent, and one for each added.
func (r *Routes) Size() int64 { return 2 * int64(r.count) }

// Apply sends the routes to the daemon, and has it open their faces and add them.
// Once all are sent, the daemon finishes whatever becomes of this process.
func (r *Routes) Apply(ctx context.Context, c *client.Client, progress io.Writer) (Result, error) {
	room, err := load(ctx, c, nil)
	if err != nil {
		return Result{}, err
	}
	if uint64(r.count) > room {
		return Result{}, fmt.Errorf("%s has %d routes, and the daemon has room for %d; raise tables.rib.routes, or memory", r.file, r.count, room)
	}
	staged, err := r.stage(ctx, c, progress)
	if refusal, ok := errors.AsType[*client.CommandError](err); ok && refusal.Code == control.StatusUnsupported {
		return r.applyDirectly(context.WithoutCancel(ctx), c, progress)
	}
	if err != nil {
		return Result{}, fmt.Errorf("nothing was imported: %w", err)
	}
	return r.commit(context.WithoutCancel(ctx), c, staged, progress)
}

func advance(progress io.Writer, routes int) { _, _ = progress.Write(make([]byte, routes)) }

// eachBatch packs the routes for commands. IDs, unless nil, replace the faces' positions.
func (r *Routes) eachBatch(ids []uint64, send func(batch []byte, routes int) error) error {
	var batch []byte
	routes := 0
	for _, chunk := range r.chunks {
		err := routefile.EachInBatch(chunk, func(prefix ndn.Name, face, cost uint64) (err error) {
			if len(batch)+len(prefix) > batchSize {
				err = send(batch, routes)
				batch, routes = batch[:0], 0
			}
			if ids != nil {
				face = ids[face]
			}
			batch = routefile.AppendToBatch(batch, prefix, face, cost)
			routes++
			return err
		})
		if err != nil {
			return err
		}
	}
	return send(batch, routes)
}

func (r *Routes) stage(ctx context.Context, c *client.Client, progress io.Writer) (staged uint64, err error) {
	for _, face := range r.faces {
		if _, err := c.Command(ctx, "fwd/stage", client.Parameters{Count: &staged, URI: face.uri}); err != nil {
			return 0, err
		}
		staged++
	}
	err = r.eachBatch(nil, func(batch []byte, routes int) error {
		_, err := c.CommandWithPayload(ctx, "fwd/stage", &client.Parameters{Count: &staged}, batch)
		staged += uint64(routes)
		advance(progress, routes)
		return err
	})
	return staged, err
}

func (r *Routes) commit(ctx context.Context, c *client.Client, staged uint64, progress io.Writer) (Result, error) {
	reply, err := c.Command(ctx, "fwd/commit", client.Parameters{Count: &staged})
	for left := r.count; err == nil; {
		now := min(int(control.Or(reply.Count, 0)), left)
		advance(progress, left-now)
		left = now
		if control.Or(reply.Count, 0) == 0 {
			return Result{r.count, len(r.faces), int(control.Or(reply.Capacity, 0))}, nil
		}
		time.Sleep(pollInterval)
		reply, err = c.Command(ctx, "fwd/commit", client.Parameters{})
	}
	if refusal, ok := errors.AsType[*client.CommandError](err); ok && refusal.Body != nil {
		if position := control.Or(refusal.Body.Count, 0); position < uint64(len(r.faces)) {
			return Result{}, textfile.Errorf(r.file, r.faces[position].line, "%s: %w", r.faces[position].uri, err)
		}
	}
	return Result{}, err
}
