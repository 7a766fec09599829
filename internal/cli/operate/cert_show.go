package operate

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// certificateReport is what the cert commands say of a certificate.
type certificateReport struct {
	Name      ndn.Name  `json:"name"`
	Prefix    ndn.Name  `json:"prefix"`
	Issuer    ndn.Name  `json:"issuer,omitzero"`
	KeyType   string    `json:"key_type"`
	NotBefore time.Time `json:"not_before"`
	NotAfter  time.Time `json:"not_after"`
	Files     []string  `json:"files,omitempty"` // that were written
}

func reportCertificate(cmd *cobra.Command, c *cert.Certificate, written ...string) error {
	issuer, _, _ := c.Signed().Locator()
	r := certificateReport{c.Name, c.Identity(), issuer, c.Algorithm(), c.NotBefore, c.NotAfter, written}
	return display.Report(cmd, r, func(w io.Writer) {
		period := fmt.Sprintf("%s to %s", r.NotBefore.Format(time.RFC3339), r.NotAfter.Format(time.RFC3339))
		if !c.Includes(time.Now()) {
			period += " (not now)"
		}
		t := display.NewTable(w)
		t.Row("name", r.Name)
		t.Row("prefix", r.Prefix)
		if isSelfIssued(c) {
			t.Row("issuer", "itself")
		} else {
			t.Row("issuer", r.Issuer)
		}
		t.Row("key", r.KeyType)
		t.Row("valid", period)
		for _, file := range written {
			t.Row("wrote", file)
		}
		t.Flush()
	})
}

func newCertShowCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "show FILE",
		Short: "Show a certificate or a revocation",
		Args:  command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			certificate, err := cert.ReadCertificate(args[0])
			if err != nil && isRegularFile(args[0]) {
				if revocation, err := cert.ReadRevocation(args[0]); err == nil {
					return reportRevocation(cmd, revocation)
				}
			}
			if err != nil {
				return err
			}
			return reportCertificate(cmd, certificate)
		},
	}
}

// isRegularFile tells a file that can be read twice from a pipe.
func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func readCertificates(paths []string) (certificates []*cert.Certificate, err error) {
	certificates = make([]*cert.Certificate, len(paths))
	for i := 0; i < len(paths) && err == nil; i++ {
		certificates[i], err = cert.ReadCertificate(paths[i])
	}
	return certificates, err
}

func newCertVerifyCommand() *cobra.Command {
	var anchorPaths []string
	var prefixURI, at string
	cmd := &cobra.Command{
		Use:   "verify FILE [INTERMEDIATE...]",
		Short: "Check a certificate as a forwarder would: signatures, chain, validity and prefix",
		Args:  command.Arguments(1, 16),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(anchorPaths) == 0 {
				return command.UsageError(cmd, errors.New("give the authority's certificate with --anchor"))
			}
			chain, errChain := readCertificates(args)
			anchors, errAnchors := readCertificates(anchorPaths)
			now, errDate := parseDate(cmp.Or(at, time.Now().Format(time.RFC3339)))
			if err := cmp.Or(errChain, errAnchors, errDate); err != nil {
				return err
			}
			prefix, errPrefix := ndn.ParseName(cmp.Or(prefixURI, chain[0].Identity().String()))
			schema, errSchema := cert.NewSchema(anchors, nil)
			if err := cmp.Or(errPrefix, errSchema); err != nil {
				return err
			}
			return reportVerdict(cmd, prefix, schema.VerifySigner(chain[0], prefix, chain[1:], now))
		},
	}
	cmd.Flags().StringArrayVar(&anchorPaths, "anchor", nil, "trust the certificate in this `file` (repeatable)")
	cmd.Flags().StringVar(&prefixURI, "prefix", "", "check that the key may announce this `name`")
	cmd.Flags().StringVar(&at, "at", "", "check at this `date` (default: now)")
	return cmd
}

func reportVerdict(cmd *cobra.Command, prefix ndn.Name, refusal error) error {
	verdict := struct {
		Valid  bool     `json:"valid"`
		Prefix ndn.Name `json:"prefix"`
		Reason string   `json:"reason,omitempty"`
	}{Valid: refusal == nil, Prefix: prefix}
	if refusal != nil {
		verdict.Reason = refusal.Error()
	}
	return cmp.Or(display.Report(cmd, verdict, func(w io.Writer) {
		if verdict.Valid {
			fmt.Fprintf(w, "valid: the key may announce %s\n", prefix)
		}
	}), refusal)
}
