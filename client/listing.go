package client

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"

	"ndnfwd/internal/ndn/control"
)

// PendingInterest is an entry of the forwarder's PIT.
//
// Its fields:
//
//	ListedName                  (embedded)
//	CanBePrefix  bool           Data with a longer name will do
//	MustBeFresh  bool           stale Data in a cache will not do
//	Age          time.Duration  since it came
//	ExpiresIn    time.Duration  the lifetime that is left
//	From         []uint32       the faces that wait
//	To           []uint32       the faces that may still answer
//	Nacked       []uint32       the faces that have refused
//	More         int            that these lists had no room for
type PendingInterest = control.PendingInterest

// CachedData is a packet in the forwarder's content store.
//
// Its fields:
//
//	ListedName                 (embedded)
//	Bytes       int            of the whole packet
//	Age         time.Duration  since it came
//	FreshFor    time.Duration  0 once it is stale
//	Face        uint32         that it came from
type CachedData = control.CachedData

// PendingInterests yields the entries of fwd's PIT on and under a prefix, in no particular order.
// Only a manager may ask. They are read a page at a time, so one that comes or goes meanwhile may be missed.
func (c *Client) PendingInterests(ctx context.Context, prefix Name) iter.Seq2[PendingInterest, error] {
	return readPages[PendingInterest](ctx, c, control.ListPITCommand, prefix)
}

// CachedData is PendingInterests for the content store.
func (c *Client) CachedData(ctx context.Context, prefix Name) iter.Seq2[CachedData, error] {
	return readPages[CachedData](ctx, c, control.ListCSCommand, prefix)
}

func readPages[T any](ctx context.Context, c *Client, command string, prefix Name) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := c.requireFwd(ctx, command); err != nil {
			yield(*new(T), err)
			return
		}
		for request := (control.PageRequest{Prefix: prefix}); ; {
			page, err := readPage[T](ctx, c, command, request)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, entry := range page.Entries {
				if !yield(entry, nil) {
					return
				}
			}
			if page.Next == 0 {
				return
			}
			request.Cursor = page.Next
		}
	}
}

func readPage[T any](ctx context.Context, c *Client, command string, request control.PageRequest) (page control.Page[T], err error) {
	payload, err := json.Marshal(request)
	if err != nil {
		return page, err
	}
	content, err := c.sendCommand(ctx, command, nil, payload)
	if err != nil || json.Unmarshal(content, &page) == nil {
		return page, err
	}
	if _, err := parseResponse(content); err != nil {
		return page, err
	}
	return page, fmt.Errorf("%s: the forwarder's reply is not a page", command)
}

// requireFwd refuses in the place of another forwarder, which would keep silent.
func (c *Client) requireFwd(ctx context.Context, command string) error {
	status, err := c.Status(ctx)
	if err == nil && !strings.HasPrefix(status.Version, control.VersionPrefix) {
		return &CommandError{Code: control.StatusUnsupported, Text: "only fwd has the command " + command}
	}
	return err
}
