package node

import (
	"errors"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Check finds the mistakes that only building a node shows, such as an unknown
// strategy. It builds one that has no links, and throws it away.
func Check(cfg *config.Engine, k *config.Checker, date time.Time) (err error) {
	n := New(Options{Host: idleHost{date}, Log: zap.NewNop(), Random: rand.NewPCG(0, 0), Workers: 1, Shards: 1}, cfg)
	n.Exclusive(0, 0, func(c plane.Exclusive) { err = n.Start(c, k) })
	return err
}

type idleHost struct{ date time.Time }

func (idleHost) Flush(int)                 {}
func (idleHost) Wake(int)                  {}
func (h idleHost) Wall() time.Time         { return h.date }
func (idleHost) Background(plane.Job) bool { return true }

func (idleHost) UnicastFace(plane.Exclusive, *face.Face, face.Endpoint) (*face.Face, error) {
	return nil, errors.ErrUnsupported
}
