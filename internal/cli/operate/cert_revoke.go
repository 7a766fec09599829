package operate

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

func newCertRevokeCommand() *cobra.Command {
	var authorityPath, out string
	var force bool
	cmd := &cobra.Command{
		Use:   "revoke CERT",
		Short: "Take back a key, with a revocation that forwarders pass on",
		Long: "Take back a key, with a revocation that forwarders pass on.\n\n" +
			"List the file under trust.revocations on any one forwarder, and reload it.\n" +
			"It covers every certificate of that key from that authority, and cannot be undone.",
		Example: "  fwd cert revoke video.cert --authority campus.key --out video.revoked",
		Args:    command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if authorityPath == "" {
				return command.UsageError(cmd, errors.New("give --authority, the key that issued the certificate"))
			}
			revocation, err := revoke(args[0], authorityPath)
			if err != nil {
				return err
			}
			path := cmp.Or(out, strings.TrimSuffix(args[0], ".cert")+".revoked")
			if _, err := os.Lstat(path); err == nil && !force {
				return fmt.Errorf("%s exists; choose another name with --out, or replace it with --force", path)
			}
			if err := replaceFile(path, cert.EncodeFile(revocation.Wire), 0o644); err != nil {
				return err
			}
			return reportRevocation(cmd, revocation, path)
		},
	}
	cmd.Flags().StringVar(&authorityPath, "authority", "", "the `file` of the issuer's private key, with its certificate beside it")
	cmd.Flags().StringVarP(&out, "out", "o", "", "write this `file` (default: CERT with .revoked for .cert)")
	cmd.Flags().BoolVar(&force, "force", false, "replace a file that exists")
	return cmd
}

func revoke(certificatePath, authorityPath string) (*cert.Revocation, error) {
	certificate, err := cert.ReadCertificate(certificatePath)
	if err != nil {
		return nil, err
	}
	authority, err := cert.ReadKey(authorityPath, "")
	if err != nil {
		return nil, fmt.Errorf("--authority: %w", err)
	}
	return authority.Revoke(certificate, time.Now())
}

func reportRevocation(cmd *cobra.Command, r *cert.Revocation, written ...string) error {
	report := struct {
		Revoked ndn.Name `json:"revoked_key"`
		Issuer  ndn.Name `json:"issuer"`
		Files   []string `json:"files,omitempty"`
	}{r.KeyName(), r.Issuer.KeyName(), written}
	return display.Report(cmd, report, func(w io.Writer) {
		t := display.NewTable(w)
		t.Row("revoked", report.Revoked)
		t.Row("issuer", report.Issuer)
		for _, file := range written {
			t.Row("wrote", file)
			t.Row("next", "list it under trust.revocations on any forwarder, and run fwd reload there")
		}
		t.Flush()
	})
}
