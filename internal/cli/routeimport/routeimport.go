// Package routeimport gives a running daemon the routes of a file, all or none.
package routeimport

import (
	"context"
	"errors"
	"fmt"
	"io"

	"ndnfwd/client"
	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

const (
	// batchSize leaves room in a packet for the command around a batch.
	batchSize = 8000
	chunkSize = 1 << 20
)

// Routes are a whole file that has no mistake in it.
type Routes struct {
	file   string
	chunks [][]byte // batches whose faces are positions in faces
	faces  []faceLine
	count  int
}

type faceLine struct {
	uri  string
	line int // of its first use
}

// Result says what was imported.
type Result struct {
	Routes   int `json:"routes"`
	Faces    int `json:"faces"`
	NewFaces int `json:"new_faces"`
}

// Read checks a file and keeps its routes in memory.
func Read(ctx context.Context, file string, r io.Reader) (*Routes, error) {
	routes := &Routes{file: file}
	err := routefile.Read(file, r, func(line int, route routefile.Route) error {
		if len(route.Prefix) > batchSize/2 {
			return fmt.Errorf("an imported prefix cannot exceed %d bytes", batchSize/2)
		}
		if route.Face == len(routes.faces) {
			routes.faces = append(routes.faces, faceLine{route.URI, line})
		}
		if len(routes.chunks) == 0 || len(routes.chunks[len(routes.chunks)-1]) > chunkSize-batchSize {
			routes.chunks = append(routes.chunks, make([]byte, 0, chunkSize))
		}
		chunk := &routes.chunks[len(routes.chunks)-1]
		*chunk = routefile.AppendToBatch(*chunk, route.Prefix, uint64(route.Face), route.Cost)
		routes.count++
		if routes.count%65536 == 0 {
			return ctx.Err()
		}
		return nil
	})
	return routes, err
}

// Size is how many bytes Apply will write to its progress.
func (r *Routes) Size() (size int64) {
	for _, chunk := range r.chunks {
		size += int64(len(chunk))
	}
	return size
}

// Apply checks that the routes fit, opens their faces and adds them. Once it
// has begun to add, it finishes even if ctx ends.
func (r *Routes) Apply(ctx context.Context, c *client.Client, progress io.Writer) (Result, error) {
	room, err := load(ctx, c, nil)
	if err != nil {
		return Result{}, err
	}
	if uint64(r.count) > room {
		return Result{}, fmt.Errorf("%s has %d routes, and the daemon has room for %d; raise tables.rib.routes", r.file, r.count, room)
	}
	ctx = context.WithoutCancel(ctx)
	ids, created, err := r.openFaces(ctx, c)
	if err != nil {
		return Result{}, err
	}
	var batch []byte
	for _, chunk := range r.chunks {
		err := routefile.EachInBatch(chunk, func(prefix ndn.Name, face, cost uint64) (err error) {
			if len(batch)+len(prefix) > batchSize {
				_, err = load(ctx, c, batch)
				batch = batch[:0]
			}
			batch = routefile.AppendToBatch(batch, prefix, ids[face], cost)
			return err
		})
		if err != nil {
			return Result{}, fmt.Errorf("the import stopped part of the way, so run it again: %w", err)
		}
		_, _ = progress.Write(chunk)
	}
	_, err = load(ctx, c, batch)
	return Result{r.count, len(ids), created}, err
}

func load(ctx context.Context, c *client.Client, batch []byte) (room uint64, err error) {
	reply, err := c.CommandWithPayload(ctx, "fwd/load", nil, batch)
	return control.Or(reply.Capacity, 0), err
}

// openFaces finds or creates every face. If one fails, it destroys those that it created.
func (r *Routes) openFaces(ctx context.Context, c *client.Client) (ids []uint64, createdCount int, err error) {
	var created, onDemand []*uint64
	for _, face := range r.faces {
		reply, err := c.Command(ctx, "faces/create", client.Parameters{URI: face.uri, Persistency: new(control.Permanent)})
		if refusal, ok := errors.AsType[*client.CommandError](err); ok && refusal.Code == control.StatusConflict && refusal.Body != nil {
			reply = *refusal.Body
			if control.Or(reply.Persistency, 0) == control.OnDemand {
				onDemand = append(onDemand, reply.FaceID)
			}
		} else if err == nil {
			created = append(created, reply.FaceID)
		} else {
			for _, id := range created {
				_, _ = c.Command(ctx, "faces/destroy", client.Parameters{FaceID: id})
			}
			return nil, 0, textfile.Errorf(r.file, face.line, "%s: %w", face.uri, err)
		}
		ids = append(ids, control.Or(reply.FaceID, 0))
	}
	// The routes would go with an idle on-demand face. A connection that the peer made cannot be kept.
	for _, id := range onDemand {
		_, _ = c.Command(ctx, "faces/update", client.Parameters{FaceID: id, Persistency: new(control.Permanent)})
	}
	return ids, len(created), nil
}
