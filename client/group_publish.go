package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
)

// PublisherOptions adjust NewPublisher. The zero value gives the defaults.
type PublisherOptions struct {
	Source    string        // its name in an ICM group; by default a random one
	History   int           // objects kept for receivers that lost them; by default 4,096
	Freshness time.Duration // of each object; by default 1 s
	// Linger is how long End stays after the last request, though no receiver is known to need it.
	// By default that is 2 s, or in ICM no time if all receivers have confirmed the end.
	Linger   time.Duration
	Wait     bool // Publish waits until the first receiver has asked
	OnNotice func(text string)

	// Recall, unless nil, gives the content of a published object again, and must not call the Publisher.
	// The stream is then whole: every object stays available, and receivers start at the first.
	Recall func(sequence uint64) ([]byte, error)
	// Size is that of all the content of a whole stream, if it is known, for receivers to show their progress.
	Size int64
}

const maxHistory = 1 << 20

// publishing is a modality's source. All calls but leave are made under the Publisher's lock.
type publishing interface {
	Latest() int64
	Repairs() uint64
	Err() error
	Blocked(now time.Duration) time.Duration
	Publish(content []byte, now time.Duration) error
	End(failure string, now time.Duration) error
	NeededUntil(linger time.Duration) time.Duration
	OnInterest(interest *Interest, headers *Headers, now time.Duration)
	Measured(now time.Duration) bool
	deadline() time.Duration
	// awaitReceiver may give up the lock.
	awaitReceiver(ctx context.Context) error
	leave(ctx context.Context) error
}

// Publisher is a source of a multicast group.
type Publisher struct{ *publisher }

// publisher is behind a pointer so that a Publisher can be compared.
type publisher struct {
	groupEnd
	machine publishing
	options PublisherOptions
	room    int
	ended   bool
}

// newPublisher also returns the options of a machine whose objects lie under name.
func newPublisher(c *Client, name Name, options PublisherOptions) (*Publisher, group.SourceOptions, error) {
	p := &Publisher{&publisher{groupEnd: newGroupEnd(c), options: options}}
	source := group.SourceOptions{Group: name, History: options.History, Size: max(options.Size, 0),
		Freshness: cmp.Or(options.Freshness, group.DefaultFreshness), Signer: c.currentSigner(), Send: p.send}
	if options.Recall != nil {
		source.Recall = func(n int64) ([]byte, error) { return options.Recall(uint64(n)) }
	}
	if options.History < 0 || options.History > maxHistory {
		return nil, source, fmt.Errorf("the history must hold from 1 to %d objects", maxHistory)
	}
	// An object's own MetaInfo takes the room that contentRoom leaves for a FinalBlockId and for long numbers.
	var err error
	p.room, err = contentRoom(name, source.Freshness, source.Signer)
	return p, source, err
}

func (p *Publisher) onRequest(r *Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.machine.OnInterest(&r.Interest, &r.Headers, p.now())
	p.wake()
}

// MaxObjectSize is the most content that one object can hold.
func (p *Publisher) MaxObjectSize() int { return p.room }

// Pushes reports whether the group is ICM's, whose objects go out unasked.
func (p *Publisher) Pushes() bool {
	_, pushes := p.machine.(*pushSource)
	return pushes
}

// Paced reports whether Publish keeps to what the network carries. In an ICM group
// it cannot while a receiver does not report, being paused or of an older release.
func (p *Publisher) Paced() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.machine.Measured(p.now())
}

// Repairs counts the objects that were sent again.
func (p *Publisher) Repairs() uint64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.machine.Repairs()
}

// awaitTurn returns when another object may be added.
func (p *Publisher) awaitTurn(ctx context.Context) error {
	for {
		delay := p.machine.Blocked(p.now())
		var err error
		switch {
		case p.closed:
			return ErrClosed
		case p.ended:
			return errors.New("the stream has ended")
		case p.options.Wait:
			err = p.machine.awaitReceiver(ctx)
			p.options.Wait = err != nil
		case delay == 0:
			return cmp.Or(p.failure, p.machine.Err(), ctx.Err(), p.client.Err())
		default:
			err = p.wait(ctx, delay)
		}
		if err != nil {
			return err
		}
	}
}

// Publish signs and offers the next object, and returns its sequence number. It copies the content.
// It waits for the network: under GRAM for the fastest receiver, and in ICM for the slowest path.
func (p *Publisher) Publish(ctx context.Context, content []byte) (sequence uint64, err error) {
	if len(content) > p.room {
		return 0, fmt.Errorf("an object of %d bytes does not fit in a packet; in this group the most is %d", len(content), p.room)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.awaitTurn(ctx); err != nil {
		return 0, err
	}
	err = p.machine.Publish(content, p.now())
	p.arm(p.machine.deadline())
	return uint64(p.machine.Latest()), err
}

// End tells the receivers that the stream is complete, stays while they fetch the rest, and closes the publisher.
func (p *Publisher) End(ctx context.Context) error {
	p.mu.Lock()
	err := p.awaitTurn(ctx)
	if err == nil {
		err = p.finish(ctx, "")
	}
	unrecalled := p.machine.Err()
	p.mu.Unlock()
	if err != nil {
		return err
	}
	return cmp.Or(p.Close(ctx), unrecalled)
}

// Fail is End for a stream that stops short. Receivers get what was published, and then ErrSourceFailed with the cause.
func (p *Publisher) Fail(ctx context.Context, cause error) error {
	p.mu.Lock()
	var err error
	if !p.ended && !p.closed {
		err = p.finish(ctx, cmp.Or(fmt.Sprint(cause), "no cause was given"))
	}
	p.mu.Unlock()
	if err != nil {
		return err
	}
	return p.Close(ctx)
}

func (p *Publisher) finish(ctx context.Context, failure string) error {
	p.ended = true
	err := p.machine.End(failure, p.now())
	p.arm(p.machine.deadline())
	for err == nil {
		left := p.machine.NeededUntil(p.options.Linger) - p.now()
		if left <= 0 {
			break
		}
		err = p.wait(ctx, min(left, ndn.MaxPeriod))
	}
	return err
}

// Close stops at once. Unless the stream has ended, receivers wait 20 s for the source and then get ErrSourceLost.
func (p *Publisher) Close(ctx context.Context) error {
	if !p.shut() {
		return nil
	}
	return p.unlessAway(p.machine.leave(ctx))
}
