package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// commandLifetime leaves the forwarder time to resolve a host and connect to it.
const commandLifetime = 10 * time.Second

// maxSnapshotAge is longer than the second for which NFD's datasets are fresh.
const maxSnapshotAge = 2 * time.Second

// CommandError is the forwarder's refusal of a command or a dataset.
type CommandError struct {
	Code uint64 // as in HTTP: 400 malformed, 403 forbidden, 404 and 410 not found, 409 conflict
	Text string
	Body *Parameters // for 409, what is in the way; otherwise usually nil
}

func (e *CommandError) Error() string {
	return fmt.Sprintf("the forwarder answered %d %q", e.Code, e.Text)
}

func managementName(path string) (Name, error) { return ParseName("/localhost/nfd/" + path) }

// Command sends a signed management command, such as "rib/register" or
// "faces/create", and returns the values that took effect. A refusal is a *CommandError.
func (c *Client) Command(ctx context.Context, command string, parameters Parameters) (Parameters, error) {
	return c.CommandWithPayload(ctx, command, &parameters, nil)
}

// CommandWithPayload is Command with ApplicationParameters, as "rib/announce"
// needs. Nil parameters are left out of the name.
func (c *Client) CommandWithPayload(ctx context.Context, command string, parameters *Parameters, payload []byte) (Parameters, error) {
	content, err := c.sendCommand(ctx, command, parameters, payload)
	if err != nil {
		return Parameters{}, err
	}
	return parseResponse(content)
}

// sendCommand returns the content of a command's reply.
func (c *Client) sendCommand(ctx context.Context, command string, parameters *Parameters, payload []byte) ([]byte, error) {
	name, err := managementName(command)
	if err != nil {
		return nil, err
	}
	if parameters != nil {
		name = name.Append(Component{Type: ndn.TypeGeneric, Value: parameters.Encode()})
	}
	interest := Interest{Name: name, Parameters: payload, MustBeFresh: true, Lifetime: commandLifetime, HasNonce: true, Nonce: randomNonce()}
	if _, err := interest.Encode(c.commandSigner()); err != nil {
		return nil, fmt.Errorf("%s: %w", command, err)
	}
	reply, err := c.Express(ctx, interest)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", command, err)
	}
	return reply.Content, nil
}

// commandSigner stamps each command later than the one before, or it would count as a replay.
func (c *Client) commandSigner() Signer {
	nonce := make([]byte, 8)
	rand.Read(nonce)
	c.settings.Lock()
	defer c.settings.Unlock()
	now := uint64(time.Now().UnixMilli())
	c.commandTime = max(c.commandTime+1, now)
	if c.commandTime > now+uint64(time.Minute.Milliseconds()) { // the clock was set back, and forwarders refuse the future
		c.commandTime = now
	}
	return ndn.StampedSigner{Signer: c.signer, Nonce: nonce, Time: c.commandTime}
}

func parseResponse(content []byte) (Parameters, error) {
	var response control.Response
	if err := response.Decode(content); err != nil {
		return Parameters{}, fmt.Errorf("the forwarder's response is malformed: %w", err)
	}
	if response.Code >= control.StatusMalformed {
		return Parameters{}, &CommandError{response.Code, response.Text, response.Body}
	}
	return control.Or(response.Body, Parameters{}), nil
}

// Dataset returns the content of a status dataset, such as "faces/list".
func (c *Client) Dataset(ctx context.Context, dataset string, arguments ...Component) ([]byte, error) {
	var content bytes.Buffer
	if err := c.CopyDataset(ctx, &content, dataset, arguments...); err != nil {
		return nil, err
	}
	return content.Bytes(), nil
}

// CopyDataset writes the content of a status dataset to w as it arrives.
func (c *Client) CopyDataset(ctx context.Context, w io.Writer, dataset string, arguments ...Component) error {
	name, err := managementName(dataset)
	if err != nil {
		return err
	}
	first, err := c.expressCurrent(ctx, name.Append(arguments...))
	if err != nil {
		return fmt.Errorf("%s: %w", dataset, err)
	}
	if _, segmented := first.Name.At(-1).Number(ndn.TypeSegment); !segmented || first.ContentType == ndn.ContentNack {
		_, err := parseResponse(first.Content)
		return cmp.Or(err, errors.New(dataset+" is not a dataset"))
	}
	options := FetchOptions{Retries: 5, MaxWindow: control.DatasetWindow, Verify: verifyDatasetSegment}
	if _, err := c.fetchSegments(ctx, first.Name.Prefix(-1), first, w, options.withDefaults()); err != nil {
		return fmt.Errorf("%s: %w", dataset, err)
	}
	return nil
}

// verifyDatasetSegment gives the forwarder's reason for a segment that it refuses.
func verifyDatasetSegment(data *Data) error {
	if data.ContentType != ndn.ContentNack {
		return VerifyDigest(data)
	}
	_, err := parseResponse(data.Content)
	return err
}

// expressCurrent returns the first segment of a snapshot taken during the call. NFD's
// cache answers with the previous one, which may predate the caller's last command,
// until that is stale. A snapshot's version is its time, on this host's clock.
func (c *Client) expressCurrent(ctx context.Context, name Name) (*Reply, error) {
	interest := Interest{Name: name, CanBePrefix: true, MustBeFresh: true, Lifetime: commandLifetime}
	asked := time.Now().Truncate(time.Millisecond)
	for {
		reply, err := c.Express(ctx, interest)
		if err != nil {
			return nil, err
		}
		version, _ := reply.Name.At(-2).Number(ndn.TypeVersion)
		if age := asked.Sub(time.UnixMilli(int64(version))); age <= 0 || age > maxSnapshotAge || time.Since(asked) > maxSnapshotAge {
			return reply, nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Query reads one of fwd's own datasets, the JSON document under
// /localhost/nfd/fwd/TOPIC, into result. For another forwarder, the error is a
// *CommandError with code 501.
func (c *Client) Query(ctx context.Context, topic string, result any, arguments ...Component) error {
	// NFD would not refuse, but keep silent.
	if status, err := c.Status(ctx); err != nil {
		return err
	} else if !strings.HasPrefix(status.Version, control.VersionPrefix) {
		return &CommandError{Code: control.StatusUnsupported, Text: "only fwd has the dataset fwd/" + topic}
	}
	content, err := c.Dataset(ctx, "fwd/"+topic, arguments...)
	if err != nil {
		return err
	}
	return json.Unmarshal(content, result)
}

// Lookup asks fwd where a name would go, and why.
func (c *Client) Lookup(ctx context.Context, name Name) (lookup Lookup, err error) {
	err = c.Query(ctx, "lookup", &lookup, Component{Type: ndn.TypeGeneric, Value: name})
	return lookup, err
}

func readRecord[T any, R control.Record[T]](ctx context.Context, c *Client, dataset string) (record T, err error) {
	content, err := c.Dataset(ctx, dataset)
	if err == nil {
		err = R(&record).Decode(content)
	}
	return record, err
}

func readList[T any, R control.Record[T]](ctx context.Context, c *Client, dataset string, arguments ...Component) ([]T, error) {
	content, err := c.Dataset(ctx, dataset, arguments...)
	if err != nil {
		return nil, err
	}
	return control.DecodeList[T, R](content)
}

// Status returns the forwarder's version, table sizes and counters.
func (c *Client) Status(ctx context.Context) (GeneralStatus, error) {
	return readRecord[GeneralStatus](ctx, c, "status/general")
}

// Faces lists the faces that pass a filter. The zero filter passes all.
func (c *Client) Faces(ctx context.Context, filter FaceQueryFilter) ([]FaceStatus, error) {
	if filter == (FaceQueryFilter{}) {
		return readList[FaceStatus](ctx, c, "faces/list")
	}
	return readList[FaceStatus](ctx, c, "faces/query", Component{Type: ndn.TypeGeneric, Value: filter.Encode()})
}

// Channels lists where the forwarder listens.
func (c *Client) Channels(ctx context.Context) ([]ChannelStatus, error) {
	return readList[ChannelStatus](ctx, c, "faces/channels")
}

// Routes lists the RIB.
func (c *Client) Routes(ctx context.Context) ([]RIBEntry, error) {
	return readList[RIBEntry](ctx, c, "rib/list")
}

// FIB lists the next hops that the routes result in.
func (c *Client) FIB(ctx context.Context) ([]FIBEntry, error) {
	return readList[FIBEntry](ctx, c, "fib/list")
}

// Strategies lists the prefixes that have a strategy of their own.
func (c *Client) Strategies(ctx context.Context) ([]StrategyChoice, error) {
	return readList[StrategyChoice](ctx, c, "strategy-choice/list")
}

// ContentStore returns the cache's settings and counters.
func (c *Client) ContentStore(ctx context.Context) (CSInfo, error) {
	return readRecord[CSInfo](ctx, c, "cs/info")
}

// WatchFaces calls notify, on the caller's goroutine, for each face event until the
// context or the client ends. The first may be one that happened just before the call.
func (c *Client) WatchFaces(ctx context.Context, notify func(FaceEvent)) error {
	stream := MustName("/localhost/nfd/faces/events")
	latest := Interest{Name: stream, CanBePrefix: true, MustBeFresh: true}
	for interest := latest; ; {
		reply, err := c.Express(ctx, interest)
		if errors.Is(err, ErrTimeout) {
			interest = latest // the awaited number may have left the forwarder's memory
			continue
		} else if err != nil {
			return err
		}
		var event FaceEvent
		sequence, numbered := reply.Name.At(-1).Number(ndn.TypeSequenceNumber)
		if !numbered || event.Decode(reply.Content) != nil {
			return fmt.Errorf("%v is not a face event", reply.Name)
		}
		notify(event)
		interest = Interest{Name: stream.Append(ndn.Number(ndn.TypeSequenceNumber, sequence+1))}
	}
}
