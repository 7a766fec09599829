package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Reload is what a reload did: the keys that Changed, and those in NeedsRestart, which wait.
//
// Its fields:
//
//	Changed       []string  the keys that took effect
//	NeedsRestart  []string  the changed keys that did not
//	Incomplete    string    Incomplete says what could not be done, although the new settings are in force.
type Reload = control.Reload

// reloadLifetime leaves the forwarder time to read millions of routes.
const reloadLifetime = 10 * time.Minute

// Reload makes fwd read its configuration again, and waits for the result.
// If the old settings stay in force, the error is a *CommandError that says why.
func (c *Client) Reload(ctx context.Context) (result Reload, err error) {
	status, err := c.Status(ctx)
	if err != nil {
		return result, err
	}
	if !strings.HasPrefix(status.Version, control.VersionPrefix) {
		return result, errors.New("the forwarder is not fwd; send it SIGHUP instead")
	}
	name := MustName("/localhost/nfd/" + control.ReloadCommand).Append(Component{Type: ndn.TypeGeneric, Value: new(Parameters).Encode()})
	interest := Interest{Name: name, MustBeFresh: true, Lifetime: reloadLifetime, HasNonce: true, Nonce: randomNonce()}
	if _, err := interest.Encode(c.commandSigner()); err != nil {
		return result, err
	}
	reply, err := c.Express(ctx, interest)
	if err != nil {
		return result, fmt.Errorf("%s: %w", control.ReloadCommand, err)
	}
	var response control.Response
	if err := response.Decode(reply.Content); err != nil {
		return result, fmt.Errorf("the forwarder's response is malformed: %w", err)
	}
	if response.Code != control.StatusOK {
		return result, &CommandError{Code: response.Code, Text: response.Text}
	}
	err = json.Unmarshal([]byte(response.Text), &result)
	return result, err
}
