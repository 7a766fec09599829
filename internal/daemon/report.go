package daemon

import (
	"strconv"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/daemon/metrics"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

func (d *Daemon) report() (r *plane.Report) {
	var faces *metrics.Faces
	d.exclusive(func(c plane.Exclusive) {
		r = d.node.Report(c)
		faces = metrics.ReadFaces(c.Faces(), d.config.Metrics.FaceSeries)
		r.Table("on_demand_faces", table.UsageOf(&d.onDemand))
		r.Table("connections", d.streams.Connections.Usage())
		r.Table("send_queues", d.streams.QueueUsage())
		r.Table("ethernet_rings", d.ether.RingUsage())
		r.Table("udp_own_sockets", table.UsageOf(&d.boxes.OwnSockets))
		for i := range d.loops {
			r.Add("worker_frames_total", "Frames that each worker has received.", float64(d.node.Worker(i).FramesTaken()), "worker", strconv.Itoa(i))
		}
		r.Add("drops_total", "", float64(d.overflows()), "reason", drop.ReceiveQueueFull.String())
	})
	faces.AddTo(r)
	r.Add("build_info", "The daemon's version, as a label.", 1, "version", d.Version)
	r.Add("workers", "Forwarding workers.", float64(len(d.loops)))
	return r
}
