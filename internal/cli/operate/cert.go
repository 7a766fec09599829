package operate

import (
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// NewCertCommand returns fwd cert.
func NewCertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cert",
		Short: "Make and check keys and certificates",
		Example: `  fwd cert authority /campus                     # campus.key, campus.cert
  fwd cert enroll /campus/lab1 --authority campus.key --out lab1
  fwd cert issue /video --authority campus.key   # video.key, video.cert
  fwd cert verify video.cert --anchor campus.cert`,
		Args: command.Arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newCertAuthorityCommand(), newCertEnrollCommand(), newCertIssueCommand(), newCertRevokeCommand(), newCertShowCommand(), newCertVerifyCommand(),
		newCertImportCommand(), newCertExportCommand())
	return display.WithJSON(cmd)
}

// keyFlags describe a new key and its certificate.
type keyFlags struct {
	keyFiles
	algorithm, period, notBefore string
}

func (f *keyFlags) add(cmd *cobra.Command, defaultPeriod string) {
	f.keyFiles.add(cmd)
	f.addKind(cmd, defaultPeriod)
}

func (f *keyFlags) addKind(cmd *cobra.Command, defaultPeriod string) {
	cmd.Flags().StringVar(&f.algorithm, "type", "ecdsa", "the `kind` of key: ecdsa, rsa, or ed25519, which ndn-cxx cannot use")
	cmd.Flags().StringVar(&f.period, "valid-for", defaultPeriod, "the certificate's `period`, such as 12h, 90d or 2y")
	cmd.Flags().StringVar(&f.notBefore, "not-before", "", "the period's start, as a `date` such as 2030-01-31 or 2030-01-31T12:00:00Z (default: now)")
	command.CompleteFlag(cmd, "type", "ecdsa", "rsa", "ed25519")
}

// clockSlack backdates a certificate, for hosts whose clocks are behind.
const clockSlack = time.Hour

func (f *keyFlags) validity(now time.Time) (v cert.Validity, err error) {
	start := now
	v.NotBefore = now.Add(-clockSlack)
	if f.notBefore != "" {
		start, err = parseDate(f.notBefore)
		if err != nil {
			return v, fmt.Errorf("--not-before: %w", err)
		}
		v.NotBefore = start
	}
	v.NotAfter = endOfPeriod(start, f.period)
	if !v.NotAfter.After(start) || !cert.Always().Includes(v.NotAfter) {
		return v, fmt.Errorf("--valid-for: %q is not a period such as 12h, 90d or 2y that ends by the year 9999", f.period)
	}
	return v, nil
}

// endOfPeriod returns start itself if the period cannot be read.
func endOfPeriod(start time.Time, period string) time.Time {
	count, err := strconv.ParseUint(period[:max(len(period)-1, 0)], 10, 22)
	switch {
	case err == nil && strings.HasSuffix(period, "y"):
		return start.AddDate(int(count), 0, 0)
	case err == nil && strings.HasSuffix(period, "d"):
		return start.AddDate(0, 0, int(count))
	}
	duration, _ := time.ParseDuration(period)
	return start.Add(duration)
}

func parseDate(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly, "20060102T150405"} {
		if date, err := time.Parse(layout, text); err == nil {
			return date, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a date such as 2030-01-31 or 2030-01-31T12:00:00Z", text)
}

// generate makes a key, and the request for its certificate.
func (f *keyFlags) generate(identityURI string) (private crypto.Signer, request cert.Request, err error) {
	identity, errName := ndn.ParseName(identityURI)
	validity, errValidity := f.validity(time.Now())
	if err = cmp.Or(errName, errValidity); err != nil {
		return nil, request, err
	}
	private, err = cert.GenerateKey(strings.ToLower(f.algorithm))
	if err == nil {
		request, err = cert.NewRequest(identity, private.Public(), validity, time.Now())
	}
	return private, request, err
}

func newCertAuthorityCommand() *cobra.Command {
	var f keyFlags
	cmd := &cobra.Command{
		Use:   "authority NAME",
		Short: "Make a network's authority: a key, and the certificate to list under trust.anchors",
		Args:  command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			private, request, err := f.generate(args[0])
			if err != nil {
				return err
			}
			key, err := cert.SelfSign(private, request)
			if err != nil {
				return err
			}
			return f.write(cmd, key)
		},
	}
	f.add(cmd, "10y")
	return cmd
}

func newCertIssueCommand() *cobra.Command {
	var f keyFlags
	var authorityPath, requestPath string
	cmd := &cobra.Command{
		Use:   "issue [PREFIX]",
		Short: "Make a key that may announce a prefix, or certify a key that exists",
		Example: `  fwd cert issue /video --authority campus.key
  ndnsec key-gen /video > video.req; fwd cert issue --request video.req --authority campus.key
  fwd cert issue --request video.cert --authority campus.key --force   # renew`,
		Args: command.Arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if authorityPath == "" || (len(args) == 1) == (requestPath != "") {
				return command.UsageError(cmd, errors.New("give --authority, and either PREFIX or --request"))
			}
			authority, err := cert.ReadKey(authorityPath, "")
			if err != nil {
				return fmt.Errorf("--authority: %w", err)
			}
			var key cert.Key
			var request cert.Request
			if requestPath != "" {
				request, err = f.readRequest(requestPath)
			} else {
				key.Private, request, err = f.generate(args[0])
			}
			if err != nil {
				return err
			}
			key.Certificate, err = authority.Issue(request)
			if err != nil {
				return err
			}
			warnOfIssuer(cmd, authority.Certificate, key.Certificate)
			return f.write(cmd, &key)
		},
	}
	f.add(cmd, "1y")
	cmd.Flags().StringVar(&authorityPath, "authority", "", "the `file` of the issuer's private key, with its certificate beside it")
	cmd.Flags().StringVar(&requestPath, "request", "", "certify the key in this `file`: a certificate, or a request from ndnsec")
	return cmd
}

func (f *keyFlags) readRequest(path string) (cert.Request, error) {
	old, err := cert.ReadCertificate(path)
	if err != nil {
		return cert.Request{}, fmt.Errorf("--request: %w", err)
	}
	if isSelfIssued(old) && !old.HasSigned(old.Signed()) {
		return cert.Request{}, fmt.Errorf("--request: the signature in %s is wrong; ask for the request again", path)
	}
	validity, err := f.validity(time.Now())
	return cert.Request{KeyName: old.KeyName(), PublicKey: old.PublicKey, Validity: validity, Issued: time.Now()}, err
}

func isSelfIssued(c *cert.Certificate) bool {
	_, issuer, _ := c.Signed().Locator()
	return issuer.Equal(c.KeyName())
}

// warnOfIssuer says why a new certificate may not work as its holder expects.
func warnOfIssuer(cmd *cobra.Command, issuer, issued *cert.Certificate) {
	warnOfExpiry(cmd, issuer, issued)
	if !isSelfIssued(issuer) && !issued.Identity().HasPrefix(issuer.Identity()) {
		cmd.PrintErrf("warning: %s is not under %s, so the issuer must be an anchor or a schema must allow it\n", issued.Identity(), issuer.Identity())
	}
}

func warnOfExpiry(cmd *cobra.Command, issuer, issued *cert.Certificate) {
	if issuer.NotAfter.Before(issued.NotAfter) {
		cmd.PrintErrf("warning: the certificate is of no use after its issuer's expires, at %s\n", issuer.NotAfter.Format(time.RFC3339))
	}
}
