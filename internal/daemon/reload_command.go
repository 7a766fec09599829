package daemon

import (
	"encoding/json"

	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const maxWaitingReloads = 16

// serveReloads hands each fwd reload to the goroutine that also serves SIGHUP.
func (d *Daemon) serveReloads() {
	d.reloadRequests = make(chan *mgmt.Request, maxWaitingReloads)
	d.node.Management.AddCommand(control.ReloadCommand, mgmt.Command{Run: func(c plane.Exclusive, r *mgmt.Request) {
		select {
		case d.reloadRequests <- r:
		default:
			r.Refuse(c, control.StatusUnavailable, "%d reloads are waiting already; try again", maxWaitingReloads)
		}
	}})
}

func (d *Daemon) answerReload(r *mgmt.Request) {
	result, err := d.reload()
	text, _ := json.Marshal(result) // lists of strings always can be
	response := control.Response{Code: control.StatusOK, Text: string(text)}
	if err != nil {
		response = control.Response{Code: control.StatusConflict, Text: err.Error()}
	}
	d.exclusive(func(c plane.Exclusive) { r.Reply(c, response) })
}
