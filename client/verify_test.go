package client

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/trust/trusttest"
)

// saveKey writes a key and its certificate into a folder, and returns their paths without the extension.
func saveKey(t *testing.T, folder, name string, key *cert.Key) string {
	path := filepath.Join(folder, name)
	if err := errors.Join(os.WriteFile(path+".key", must(cert.EncodePrivateKey(key.Private)), 0o600),
		os.WriteFile(path+".cert", cert.EncodeFile(key.Certificate.Wire), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFetchTakesOnlyWhatChainsToAnAnchor(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	site := trusttest.Authority{Key: authority.Issue("/site")}
	forged := *authority.Issue("/site/video")
	forged.Private = authority.Issue("/other").Private
	for name, c := range map[string]struct {
		key   *cert.Key
		rules []TrustRule
		mute  bool
		want  error
	}{
		"by the anchor":         {key: authority.Key},
		"through an issuer":     {key: site.Issue("/site/video")},
		"by a rule":             {key: authority.Issue("/editor"), rules: []TrustRule{{"/site/**", "/editor"}, {"/editor/**", "/net"}}},
		"for another prefix":    {key: site.Issue("/site/audio"), want: ErrNotAllowed},
		"of another authority":  {key: trusttest.NewAuthority("/site/video").Key, want: ErrUntrusted},
		"expired":               {key: authority.IssueFor("/site", cert.Validity{NotAfter: time.Unix(1e8, 0)}), want: ErrExpired},
		"under a stolen name":   {key: &forged, want: ErrSignature},
		"with no certificate":   {key: authority.Issue("/site/video"), mute: true, want: ErrNoCertificate},
		"with a digest for one": {want: ErrUntrusted},
	} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			folder := t.TempDir()
			anchor := saveKey(t, folder, "net", authority.Key) + ".cert"
			saveKey(t, folder, "site", site.Key)
			if c.key != nil {
				app.SetSigner(&keyFile{Key: c.key, chain: chainIn(folder, c.key.Certificate)})
			}
			if !c.mute {
				if err := app.ServeCertificates(t.Context()); err != nil {
					t.Fatal(err)
				}
			}
			app.Handle(MustName("/localhost/nfd"), func(r *Request) { _ = r.Nack(NackNoRoute) })
			content := randomBytes(50_000)
			must(app.Publish(t.Context(), MustName("/site/video/a"), bytes.NewReader(content), 50_000, PublishOptions{}))
			verifier := must(peer.NewVerifier(VerifierOptions{Anchors: []string{anchor}, Rules: c.rules}))
			var got bytes.Buffer
			_, err := peer.Fetch(t.Context(), MustName("/site/video/a"), &got, FetchOptions{Verifier: verifier})
			if !errors.Is(err, c.want) || err == nil && !bytes.Equal(got.Bytes(), content) || err != nil && got.Len() > 0 {
				t.Errorf("signed %s: %d bytes and %v, want %v", name, got.Len(), err, c.want)
			}
		})
	}
}

func TestAProducerOutlastsTheRenewalOfItsCertificate(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	backToBack(t, func(t *testing.T, app, peer *Client) {
		folder := t.TempDir()
		key := authority.IssueFor("/site", cert.Validity{NotBefore: time.Now(), NotAfter: time.Now().Add(time.Hour)})
		app.SetSigner(must(ReadKey(saveKey(t, folder, "site", key)+".key", "")))
		if err := app.ServeCertificates(t.Context()); err != nil {
			t.Fatal(err)
		}
		app.Handle(MustName("/localhost/nfd"), func(r *Request) { _ = r.Nack(NackNoRoute) })
		must(app.Publish(t.Context(), MustName("/site/a"), bytes.NewReader(randomBytes(50_000)), 50_000, PublishOptions{}))
		verifier := must(peer.NewVerifier(VerifierOptions{Anchors: []string{saveKey(t, folder, "net", authority.Key) + ".cert"}}))

		time.Sleep(time.Minute)
		request := must(cert.NewRequest(MustName("/site"), key.Private.Public(), cert.Always(), time.Now()))
		saveKey(t, folder, "site", must(cert.NewKey(key.Private, must(authority.Key.Issue(request)))))
		time.Sleep(2 * time.Hour)
		if _, err := peer.Fetch(t.Context(), MustName("/site/a"), io.Discard, FetchOptions{Verifier: verifier}); err != nil {
			t.Error(err)
		}
	})
}

func TestABogusSegmentIsReportedAndFetchedAgain(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	for verdict, succeeds := range map[string]bool{string(ReportBogus): true, string(ReportUnverifiable): false} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			var reported []string
			peer.Handle(MustName("/localhost/nfd"), func(r *Request) { _ = r.Nack(NackNoRoute) })
			peer.Handle(MustName("/localhost/nfd/fwd/report"), func(r *Request) {
				var p Parameters
				_ = p.Decode(r.Name.At(4).Value)
				reported = append(reported, p.Name.String())
				respondWith(control.Response{Code: control.StatusOK, Text: verdict + ": so it is"})(r)
			})
			p := path{segments: 100, delay: time.Millisecond, tamper: func(_ *Request, segment uint64, d *Data) bool {
				must(d.Encode(authority.Key))
				if segment == 40 && (len(reported) == 0 || !succeeds) {
					d.Wire[bytes.Index(d.Wire, d.Content)]++
				}
				return true
			}}
			verifier := must(app.NewVerifier(VerifierOptions{Anchors: []string{saveKey(t, t.TempDir(), "net", authority.Key) + ".cert"}}))
			_, err := p.fetch(t, app, peer, FetchOptions{Verifier: verifier})
			if (err == nil) != succeeds || len(reported) != 1 || reported[0] != "/file/v=1/seg=40" {
				t.Errorf("%s: got %v after reports of %q", verdict, err, reported)
			}
		})
	}
}

func TestAnEncodedInterestIsSentAgainWithANewNonce(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	backToBack(t, func(t *testing.T, app, peer *Client) {
		peer.Handle(MustName("/localhost/nfd"), func(r *Request) { _ = r.Nack(NackNoRoute) })
		peer.Handle(MustName("/localhost/nfd/fwd/report"), respondWith(control.Response{Code: control.StatusOK, Text: string(ReportBogus) + ": so it is"}))
		nonces := map[uint32]bool{}
		peer.Handle(MustName("/file"), func(r *Request) {
			nonces[r.Nonce] = true
			_ = r.Reply(Data{Name: r.Name})
		})
		interest := Interest{Name: MustName("/file"), Nonce: 7, HasNonce: true}
		wire := bytes.Clone(must(interest.Encode(nil)))
		verifier := must(app.NewVerifier(VerifierOptions{Anchors: []string{saveKey(t, t.TempDir(), "net", authority.Key) + ".cert"}}))
		if _, err := verifier.Express(t.Context(), interest); err == nil || len(nonces) != 1+maxForgeries || !bytes.Equal(wire, interest.Wire) {
			t.Errorf("got %v after the nonces %v, and the caller's Interest is %x", err, nonces, interest.Wire)
		}
	})
}
