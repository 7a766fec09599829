package forward

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/table"
)

// ListPIT is table.PIT.List. Call it on the control plane.
func (e *Engine) ListPIT(cursor table.ListCursor, count int, prefix ndn.Name, visit func(ndn.Name, table.Pending) bool) table.ListCursor {
	return e.pit.List(cursor, count, prefix, visit)
}
