package client

import (
	"context"
	"fmt"
	"slices"
)

// Handler answers an Interest, or returns and leaves it unanswered. Handlers run one
// at a time. One that has to wait passes request.Clone() to another goroutine.
type Handler func(request *Request)

// Request is an Interest that has arrived, with its link headers.
type Request struct {
	Interest
	Headers Headers
	client  *Client
}

// Clone returns a copy that stays valid after the handler has returned.
func (r *Request) Clone() *Request {
	clone := &Request{Headers: r.Headers.Clone(), client: r.client}
	_ = clone.Decode(slices.Clone(r.Wire)) // these bytes have decoded before
	return clone
}

// Reply answers with Data, as Client.Put sends it. Data without a name takes the Interest's.
func (r *Request) Reply(data Data) error {
	if data.Name == nil {
		data.Name = r.Name
	}
	return r.client.Put(data, Headers{PitToken: r.Headers.PitToken})
}

// Nack refuses the Interest.
func (r *Request) Nack(reason NackReason) error {
	return r.client.Send(r.Wire, Headers{PitToken: r.Headers.PitToken, Nack: true, NackReason: reason})
}

// Put sends Data, whether or not an Interest asked for it. Data whose Wire is set,
// as its Encode method does, goes out as it is. Any other is signed first.
func (c *Client) Put(data Data, headers Headers) error {
	if data.Wire == nil {
		if _, err := data.Encode(c.currentSigner()); err != nil {
			return fmt.Errorf("cannot make Data %v: %w", data.Name, err)
		}
	}
	return c.Send(data.Wire, headers)
}

// Service is a handler on a prefix.
type Service struct {
	client     *Client
	prefix     Name
	handler    Handler
	registered bool
	forget     func() // stops registering it on new connections; nil if it never was
}

// Serve registers a prefix with the forwarder and gives handler the Interests
// under it. Of several handlers, the latest on the longest prefix gets an Interest.
func (c *Client) Serve(ctx context.Context, prefix Name, handler Handler) (*Service, error) {
	s := c.addService(prefix, handler, true)
	s.forget = c.afterReconnect(s.register)
	if err := s.register(ctx); err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

func (s *Service) register(ctx context.Context) error {
	if _, err := s.client.Command(ctx, "rib/register", Parameters{Name: s.prefix}); err != nil {
		return fmt.Errorf("cannot register %v: %w", s.prefix, err)
	}
	return nil
}

// Handle is Serve for a prefix that some other route already brings to this client.
func (c *Client) Handle(prefix Name, handler Handler) *Service {
	return c.addService(prefix, handler, false)
}

func (c *Client) addService(prefix Name, handler Handler, registered bool) *Service {
	s := &Service{client: c, prefix: append(Name{}, prefix...), handler: handler, registered: registered}
	c.settings.Lock()
	defer c.settings.Unlock()
	c.handlers = append(c.handlers, s)
	return s
}

// Stop removes the handler, and the route if no other service of the client needs it.
func (s *Service) Stop(ctx context.Context) error {
	if !s.remove() {
		return nil
	}
	_, err := s.client.Command(ctx, "rib/unregister", Parameters{Name: s.prefix})
	return err
}

func (s *Service) remove() (routeUnused bool) {
	if s.forget != nil {
		s.forget()
	}
	c := s.client
	c.settings.Lock()
	defer c.settings.Unlock()
	c.handlers = slices.DeleteFunc(c.handlers, func(other *Service) bool { return other == s })
	return s.registered && !slices.ContainsFunc(c.handlers, func(other *Service) bool {
		return other.registered && other.prefix.Equal(s.prefix)
	})
}

func (c *Client) handlerFor(name Name) (handler Handler) {
	c.settings.Lock()
	defer c.settings.Unlock()
	longest := 0
	for _, s := range c.handlers {
		if len(s.prefix) >= longest && name.HasPrefix(s.prefix) {
			longest, handler = len(s.prefix), s.handler
		}
	}
	return handler
}
