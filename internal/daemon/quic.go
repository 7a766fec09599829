package daemon

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/quic"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
)

const quicQueueBytes = 16 << 20

var errLinkNeedsTrust = errors.New("an encrypted link needs trust.anchors and trust.signers; fwd cert enroll makes both")

// startQUIC lets quic:// faces be dialled, and listens for them and for WebTransport.
func (d *Daemon) startQUIC() (err error) {
	system := &quic.System{Exclusive: d.exclusive, Go: d.goroutines.Go, Defaults: d.udp.Defaults}
	peers := &quic.Peers{System: system, Trust: linkTrust{d.node.Trust}, Stands: d.node.Trust.Stands, Refused: d.linkRefused()}
	d.exclusive(func(c plane.Exclusive) {
		system.SetLimits(quic.Limits{Connections: d.config.Faces.QUIC.MaxConnections, QueueBytes: c.Scale().Of(quicQueueBytes, 256<<10)})
		if len(d.config.Faces.QUIC.Listen)+len(d.config.Faces.WebTransport.Listen) > 0 {
			err = system.Start(d.loops)
		}
		c.Observe(system)
		d.node.Trust.Watch(peers.TrustChanged)
	})
	if err != nil {
		return err
	}
	d.addProtocol("quic", func(f *face.Face) (dialer, error) {
		if d.node.Trust.Require() != nil {
			return nil, errLinkNeedsTrust
		}
		if err := system.Start(d.loops); err != nil {
			return nil, err
		}
		return quicDialer{peers.NewDialer(d.ctx, f, func(c plane.Exclusive, cause error) { d.connectionLost(c, f, cause) })}, nil
	})
	if len(d.config.Faces.QUIC.Listen) > 0 && d.node.Trust.Require() != nil {
		return d.config.Source.Errorf("faces.quic.listen", "%w", errLinkNeedsTrust)
	}
	for _, at := range d.config.Faces.QUIC.Listen {
		if err := d.listenQUIC("QUIC", "faces.quic.listen", at.AddrPort, peers.Listen); err != nil {
			return err
		}
	}
	pages := &quic.Pages{System: system, Certificate: d.web.transportCertificate.read, Allows: d.web.transportGate.Admits}
	for _, at := range d.config.Faces.WebTransport.Listen {
		if err := d.listenQUIC("WebTransport", "faces.webtransport.listen", at.AddrPort, pages.Listen); err != nil {
			return err
		}
	}
	return nil
}

func (d *Daemon) listenQUIC(what, key string, at netip.AddrPort, listen func(context.Context, netip.AddrPort) (string, error)) error {
	uri, err := listen(d.ctx, at)
	if err == nil {
		d.web.uris = append(d.web.uris, uri)
	} else if d.listenFailure(what, at, err) != nil {
		return d.config.Source.Errorf(key, "%w; choose another address", err)
	}
	return nil
}

// linkRefused counts each refused peer, and logs a few of them.
func (d *Daemon) linkRefused() func(string, error) {
	var logged clock.RateLimit
	return func(remoteURI string, cause error) {
		d.exclusive(func(c plane.Exclusive) {
			c.Drop(nil, drop.LinkRefused)
			if logged.Allow(c.Now(), time.Second, 10) {
				d.Log.Warn("an encrypted link was refused", zap.String("remote", remoteURI), zap.Error(cause))
			}
		})
	}
}

type quicDialer struct{ *quic.Dialer }

func (q quicDialer) Dial(ctx context.Context, to netip.AddrPort, device string) (connection, error) {
	made, err := q.Dialer.Dial(ctx, to, device)
	if err != nil {
		return nil, err
	}
	return made, nil
}

// linkTrust is the trust service as of each call.
type linkTrust struct{ service *trust.Service }

func (t linkTrust) Any() bool { return t.service.Snapshot().Any() }

func (t linkTrust) Credentials() []cert.Credential {
	return t.service.Snapshot().Credentials(time.Now())
}

func (t linkTrust) VerifyChain(chain []*cert.Certificate) (cert.Trusted, error) {
	return t.service.Snapshot().VerifyChain(chain, time.Now())
}
