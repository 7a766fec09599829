package quic

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/trust/trusttest"
)

// fixedTrust believes one authority, and holds some keys.
type fixedTrust struct {
	authority trusttest.Authority
	keys      []*cert.Key
}

func (fixedTrust) Any() bool { return false }

func (f fixedTrust) Credentials() (all []cert.Credential) {
	for _, key := range f.keys {
		all = append(all, cert.Credential{Key: key, Chain: []*cert.Certificate{key.Certificate}})
	}
	return all
}

func (f fixedTrust) VerifyChain(chain []*cert.Certificate) (cert.Trusted, error) {
	return f.authority.Schema().Certify(chain[0], chain[1:], time.Now())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// connected returns the two ends of a TLS session on loopback, which have proved nothing yet.
func connected(t *testing.T) (dialled, accepted *quicgo.Conn) {
	listening := must(quicgo.ListenAddr("127.0.0.1:0", anonymousTLS(), settings()))
	t.Cleanup(func() { listening.Close() })
	security := tlsSettings()
	security.InsecureSkipVerify = true
	dialled = must(quicgo.DialAddr(t.Context(), listening.Addr().String(), security, settings()))
	t.Cleanup(func() { _ = dialled.CloseWithError(0, "") })
	return dialled, must(listening.Accept(t.Context()))
}

// meet runs a dialler and a listener, each on its connection, and returns what each made of the other.
func meet(t *testing.T, dialled, accepted *quicgo.Conn, dials, listens Trust) (diallerErr, listenerErr error) {
	result := make(chan error)
	go func() {
		s, err := (&Peers{Trust: listens}).prove(t.Context(), accepted, listener)
		if err == nil {
			err = s.sendProofs(listens.Credentials())
		}
		result <- err
	}()
	_, diallerErr = (&Peers{Trust: dials}).prove(t.Context(), dialled, dialler)
	return diallerErr, <-result
}

var (
	network  = trusttest.NewAuthority("/net")
	stranger = trusttest.NewAuthority("/other")
)

func member(keys ...*cert.Key) Trust { return fixedTrust{network, keys} }

func TestEachEndMustProveATrustedKey(t *testing.T) {
	stolen := *network.Issue("/a")
	stolen.Private = stranger.Private
	for name, c := range map[string]struct {
		keys []*cert.Key
		want error
	}{
		"a member":          {[]*cert.Key{network.Issue("/a")}, nil},
		"by a second key":   {[]*cert.Key{stranger.Issue("/a"), network.Issue("/a")}, nil},
		"another authority": {[]*cert.Key{stranger.Issue("/other/a")}, cert.ErrUntrusted},
		"expired":           {[]*cert.Key{network.IssueFor("/a", cert.Validity{NotAfter: time.Unix(1e9, 0)})}, cert.ErrExpired},
		"a copied one":      {[]*cert.Key{&stolen}, cert.ErrSignature},
	} {
		dialled, accepted := connected(t)
		told, err := meet(t, dialled, accepted, member(c.keys...), member(network.Issue("/b")))
		if !errors.Is(err, c.want) || (told == nil) != (c.want == nil) || told != nil && !strings.Contains(told.Error(), "does not trust") {
			t.Errorf("%s dials: the listener says %v and the dialler %v, want %v", name, err, told, c.want)
		}
		dialled, accepted = connected(t)
		if err, _ := meet(t, dialled, accepted, member(network.Issue("/b")), member(c.keys...)); !errors.Is(err, c.want) {
			t.Errorf("%s listens: got %v, want %v", name, err, c.want)
		}
	}
}

func TestAProofHoldsOnlyInItsOwnSessionAndDirection(t *testing.T) {
	a, b := member(network.Issue("/a")), member(network.Issue("/b"))
	proofFor := func(conn *quicgo.Conn, maker role) []byte {
		return must(makeProofs(must(proofName(conn.ConnectionState().TLS, maker)), a.Credentials()))
	}
	earlier, _ := connected(t)
	for name, c := range map[string]struct {
		proof func(*quicgo.Conn) []byte
		want  error
	}{
		"fresh":     {func(conn *quicgo.Conn) []byte { return proofFor(conn, dialler) }, nil},
		"replayed":  {func(*quicgo.Conn) []byte { return proofFor(earlier, dialler) }, errOtherSession},
		"reflected": {func(conn *quicgo.Conn) []byte { return proofFor(conn, listener) }, errOtherSession},
	} {
		dialled, accepted := connected(t)
		must(must(dialled.OpenStream()).Write(c.proof(dialled)))
		if _, err := (&Peers{Trust: b}).prove(t.Context(), accepted, listener); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestARelayInTheMiddleIsFoundOut(t *testing.T) {
	dialled, near := connected(t)
	far, accepted := connected(t)
	go func() {
		from, to := must(near.AcceptStream(t.Context())), must(far.OpenStream())
		go func() { _, _ = io.Copy(to, from) }()
		_, _ = io.Copy(from, to)
		_ = near.CloseWithError(0, "")
	}()
	diallerErr, listenerErr := meet(t, dialled, accepted, member(network.Issue("/a")), member(network.Issue("/b")))
	if diallerErr == nil || !errors.Is(listenerErr, errOtherSession) {
		t.Errorf("the dialler says %v and the listener %v", diallerErr, listenerErr)
	}
}

func TestUnprovedPeersLeaveRoomForOthers(t *testing.T) {
	s := new(System)
	s.connections.Limit.Entries = 256
	admit := func(host byte) (context.Context, error) {
		at := netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, host}), 1)
		return s.admit(t.Context(), &quicgo.ClientInfo{RemoteAddr: net.UDPAddrFromAddrPort(at)})
	}
	admitted := 0
	for range 1000 {
		if _, err := admit(1); err == nil {
			admitted++
		}
	}
	conn, err := admit(2)
	if err != nil || admitted > 16 {
		t.Fatalf("one host holds %d places, and another gets %v", admitted, err)
	}
	if err := s.promote(conn, quota.Named("/a").As(quota.Neighbor)); err != nil || len(s.unproved) != admitted {
		t.Errorf("after its proof: %v, and %d places are unproved", err, len(s.unproved))
	}
}

func FuzzProofs(f *testing.F) {
	name, trust := ndn.MustName("/localhop/fwd/link/dialler/x"), member(network.Issue("/a"))
	genuine := must(makeProofs(name, trust.Credentials()))
	f.Add(genuine)
	f.Fuzz(func(t *testing.T, message []byte) {
		proofs, err := readMessage(bytes.NewReader(message))
		if err != nil {
			return
		}
		if proved, err := checkProofs(proofs, name, trust); err == nil && proved[0].Identity().String() != "/a" {
			t.Errorf("%v was proved", proved[0].Name)
		}
	})
}
