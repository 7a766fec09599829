package readvertise

import (
	"encoding/binary"
	"fmt"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const (
	firstRetry       = time.Second
	lastRetry        = 5 * time.Minute
	withdrawAttempts = 4
)

func (a *Advertiser) commandPrefix(c plane.Exclusive) *ndn.HashedName {
	return c.HashKey().Hashed(a.Prefix.Append(ndn.Generic("rib")))
}

// sendDue sends one command at a time, since NFD refuses those that arrive out of order.
func (a *Advertiser) sendDue(c plane.Exclusive) {
	for a.sending == nil && a.due.Len() > 0 {
		ad := a.due.Remove(a.due.Front()).(*advert)
		ad.queued = nil
		if len(c.Lookup(a.commandPrefix(c))) == 0 {
			a.retry(c, ad)
		} else if err := a.send(c, ad); err != nil {
			a.conclude(c, ad, err)
		}
	}
}

func (a *Advertiser) send(c plane.Exclusive, ad *advert) error {
	signer, err := a.Signer(c, ad.prefix)
	if err != nil {
		return err
	}
	verb, parameters := "unregister", control.Parameters{Name: ad.prefix, Origin: a.Origin}
	if cost, wanted := ad.cost(); wanted {
		verb, parameters.Cost = "register", &cost
	}
	if a.stamp > uint64(c.Wall().Add(time.Minute).UnixMilli()) {
		a.stamp = 0 // the clock was set back
	}
	a.stamp = max(a.stamp+1, uint64(c.Wall().UnixMilli()))
	signer = ndn.StampedSigner{Signer: signer, Time: a.stamp, Nonce: binary.BigEndian.AppendUint64(nil, c.Rand().Uint64())}
	name := a.Prefix.Append(ndn.Generic("rib"), ndn.Generic(verb), ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()})
	err = a.app.Express(c, ndn.Interest{Name: name, MustBeFresh: true, Lifetime: a.Timeout}, signer, ndn.Headers{},
		func(c plane.Exclusive, reply *plane.Packet, err error) {
			a.sending = nil
			if err == nil {
				err = refusalIn(reply.Data.Content)
			}
			a.conclude(c, ad, err)
			a.sendDue(c)
		})
	if err == nil {
		a.sending, ad.told = ad, true
	}
	return err
}

func refusalIn(content []byte) error {
	var response control.Response
	if err := response.Decode(content); err != nil {
		return fmt.Errorf("the response is malformed: %w", err)
	}
	if response.Code >= control.StatusMalformed {
		return fmt.Errorf("it answered %d %.200q", response.Code, response.Text)
	}
	return nil
}

func (a *Advertiser) conclude(c plane.Exclusive, ad *advert, err error) {
	if err == nil {
		a.outcomes.ok++
	} else {
		a.outcomes.failed++
		if ad.failures == 0 {
			c.Log().Warn("a route could not be passed on", zap.String("to", a.Name), zap.Stringer("prefix", ad.prefix), zap.Error(err))
		}
	}
	switch {
	case ad.changed:
		a.schedule(c, ad, 0)
	case err != nil:
		a.retry(c, ad)
	case len(ad.costs) == 0:
		a.forget(ad)
	default:
		ad.failures = 0
		a.schedule(c, ad, a.Refresh)
	}
}

func (a *Advertiser) retry(c plane.Exclusive, ad *advert) {
	ad.failures++
	if len(ad.costs) == 0 && ad.failures >= withdrawAttempts {
		a.forget(ad)
	} else {
		a.schedule(c, ad, min(firstRetry<<min(ad.failures-1, 16), lastRetry, a.Refresh))
	}
}
