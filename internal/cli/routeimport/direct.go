package routeimport

import (
	"context"
	"errors"
	"fmt"
	"io"

	"ndnfwd/client"
	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/ndn/control"
)

// applyDirectly is for a daemon that cannot stage an import. If this process is killed, part of the routes stay.
func (r *Routes) applyDirectly(ctx context.Context, c *client.Client, progress io.Writer) (Result, error) {
	ids, created, err := r.openFaces(ctx, c)
	if err != nil {
		return Result{}, err
	}
	err = r.eachBatch(ids, func(batch []byte, routes int) error {
		_, err := load(ctx, c, batch)
		advance(progress, 2*routes)
		return err
	})
	if err != nil {
		return Result{}, fmt.Errorf("the import stopped part of the way, so run it again: %w", err)
	}
	return Result{r.count, len(ids), created}, nil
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
