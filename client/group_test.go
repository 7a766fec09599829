package client

import (
	"errors"
	"fmt"
	"io"
	"testing"
)

func TestASubscriptionReadsAPublishersStreamToItsEnd(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		ctx, name, m := t.Context(), MustName("/g/video"), pulled{"gram"}
		publisher := must(m.publish(ctx, app, name, PublisherOptions{Wait: true}))
		forged := true
		subscription := must(m.subscribe(ctx, peer, name, SubscribeOptions{Verify: func(d *Data) error {
			if string(d.Content) == "500" && forged {
				forged = false
				return errors.New("forged")
			}
			return nil
		}}))
		defer subscription.Close(ctx)
		ended := make(chan error)
		go func() {
			for n := 1; n <= 2000; n++ {
				must(publisher.Publish(ctx, fmt.Append(nil, n)))
			}
			must(publisher.Publish(ctx, make([]byte, publisher.MaxObjectSize())))
			ended <- publisher.End(ctx)
		}()
		for n := uint64(1); n <= 2000; n++ {
			if o := must(subscription.Next(ctx)); o.Sequence != n || string(o.Content) != fmt.Sprint(n) || o.Missed > 0 {
				t.Fatalf("got %+v as object %d", o, n)
			}
		}
		largest, end := must(subscription.Next(ctx)), must(subscription.Next(ctx))
		if _, err := subscription.Next(ctx); len(largest.Content) != publisher.MaxObjectSize() || !end.End || !errors.Is(err, io.EOF) {
			t.Errorf("the stream ended with %d bytes, then %+v, then %v", len(largest.Content), end, err)
		}
		if err := <-ended; err != nil || forged {
			t.Errorf("End returned %v; the packet to reject is still to come: %v", err, forged)
		}
		if _, err := publisher.Publish(ctx, nil); !errors.Is(err, ErrClosed) {
			t.Errorf("Publish after End returned %v", err)
		}
	})
}
