package lookupbench

import (
	"bufio"
	"context"
	"io"

	"ndnfwd/internal/config/routefile"
)

// WriteRoutes writes a route file of count prefixes that follow the paper's distributions, over the given faces in turn.
func WriteRoutes(ctx context.Context, w io.Writer, count int, uris []string) error {
	names, err := generate(ctx, count, 1)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 1<<20)
	for i := range count {
		_, _ = out.Write(routefile.AppendLine(out.AvailableBuffer(), names.at(i), uris[i%len(uris)], uint64(i%97))) // Flush reports it
	}
	return out.Flush()
}
