// Package routeimport gives a running daemon the routes of a file, all or none.
package routeimport

import (
	"context"
	"fmt"
	"io"

	"ndnfwd/internal/config/routefile"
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
