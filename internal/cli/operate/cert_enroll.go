package operate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/routing/adjacency"
)

type enrollFlags struct {
	keyFlags
	authority, dir                        string
	prefixes, neighbors, anchors, issuers []string
}

func newCertEnrollCommand() *cobra.Command {
	var f enrollFlags
	cmd := &cobra.Command{
		Use:   "enroll NAME",
		Short: "Make a folder with all that a host needs to join the trusted, routed network",
		Example: `  fwd cert enroll /campus/lab1 --authority campus.key --out lab1 --prefix /video
  fwd run --config lab1/fwd.yaml   # on the host, after copying the folder there`,
		Args: command.Arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.authority == "" {
				return command.UsageError(cmd, errors.New("give --authority, the key that fwd cert authority made"))
			}
			e, err := f.enroll(cmd, args[0])
			if err != nil {
				return err
			}
			e.Dir = cmp.Or(f.dir, fileBase(e.Router))
			if f.force {
				e.keepSettings(cmd)
			}
			if err := e.write(f.force); err != nil {
				return err
			}
			return display.Report(cmd, e, e.print)
		},
	}
	f.addKind(cmd, "1y")
	flags := cmd.Flags()
	flags.StringVar(&f.authority, "authority", "", "the `file` of the issuer's private key, with its certificate beside it")
	flags.StringVarP(&f.dir, "out", "o", "", "write this `folder` (default: the name's components, joined by -)")
	flags.BoolVar(&f.force, "force", false, "replace the files of an earlier enrolment")
	flags.StringArrayVar(&f.prefixes, "prefix", nil, "let the host serve names under this `prefix` too (repeatable)")
	flags.StringArrayVar(&f.neighbors, "neighbor", nil, "the `URI` of a router that is not on the host's own links (repeatable)")
	flags.StringArrayVar(&f.anchors, "anchor", nil, "trust the certificate in this `file` (repeatable; default: the authority's own)")
	flags.StringArrayVar(&f.issuers, "certificate", nil, "a `file` with a certificate between the authority and an anchor (repeatable)")
	return cmd
}

// enrolment is a host's folder.
type enrolment struct {
	Router   ndn.Name   `json:"router"`
	Prefixes []ndn.Name `json:"prefixes"` // under which it may serve
	NotAfter time.Time  `json:"not_after"`
	Dir      string     `json:"folder"`
	Files    []string   `json:"files"`

	content map[string][]byte // by name in the folder
}

func (f *enrollFlags) enroll(cmd *cobra.Command, name string) (*enrolment, error) {
	e := &enrolment{content: map[string][]byte{}}
	if err := f.readNames(e, name); err != nil {
		return nil, err
	}
	authority, err := cert.ReadKey(f.authority, "")
	if err != nil {
		return nil, fmt.Errorf("--authority: %w", err)
	}
	schema, issuers, err := f.readChain(authority.Certificate)
	if err != nil {
		return nil, err
	}
	var keyFiles []string
	for i, prefix := range e.Prefixes {
		private, request, err := f.generate(prefix.String())
		if err != nil {
			return nil, err
		}
		certificate, err := authority.Issue(request)
		if err != nil {
			return nil, err
		}
		if _, err := schema.Certify(certificate, issuers, latest(time.Now(), certificate.NotBefore)); err != nil && time.Now().Before(certificate.NotAfter) {
			return nil, fmt.Errorf("other hosts would refuse the key for %s: %w", prefix, err)
		}
		base := "host"
		if i > 0 {
			base = fmt.Sprint("prefix", i)
		} else {
			warnOfExpiry(cmd, authority.Certificate, certificate)
		}
		e.NotAfter, e.content[base+".cert"] = certificate.NotAfter, cert.EncodeFile(certificate.Wire)
		e.content[base+".key"], err = cert.EncodePrivateKey(private)
		if err != nil {
			return nil, err
		}
		keyFiles = append(keyFiles, base+".key")
	}
	e.content["fwd.yaml"] = e.configuration(keyFiles, e.addCertificates("anchor", schema.Anchors()), e.addCertificates("issuer", issuers), f.neighbors)
	return e, nil
}

func latest(a, b time.Time) time.Time { return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare) }

func (f *enrollFlags) readNames(e *enrolment, name string) error {
	for _, uri := range append([]string{name}, f.prefixes...) {
		prefix, err := ndn.ParseName(uri)
		if err == nil {
			err = routing.CheckPrefix(prefix)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", uri, err)
		}
		if !slices.ContainsFunc(e.Prefixes, prefix.Equal) {
			e.Prefixes = append(e.Prefixes, prefix)
		}
	}
	e.Router = e.Prefixes[0]
	if len(e.Router) == 0 || len(e.Router) > adjacency.MaxNameSize {
		return fmt.Errorf("a host's name needs a component, and cannot exceed %d bytes; write one like /campus/lab1", adjacency.MaxNameSize)
	}
	for _, uri := range f.neighbors {
		if _, err := face.ParseURI(uri); err != nil {
			return fmt.Errorf("--neighbor: %w", err)
		}
	}
	return nil
}

// readChain returns what the host is to trust, and the certificates between that and its own.
func (f *enrollFlags) readChain(authority *cert.Certificate) (schema *cert.Schema, issuers []*cert.Certificate, err error) {
	anchors, errAnchors := readCertificates(f.anchors)
	issuers, errIssuers := readCertificates(f.issuers)
	if err := cmp.Or(errAnchors, errIssuers); err != nil {
		return nil, nil, err
	}
	if len(anchors) == 0 && !isSelfIssued(authority) {
		return nil, nil, fmt.Errorf("%s was itself issued by another authority; give the network's certificate with --anchor", authority.Identity())
	}
	if len(anchors) == 0 || isSelfIssued(authority) && cert.FindCertificate(anchors, authority.KeyName(), time.Now()) == nil {
		anchors = append(anchors, authority)
	}
	schema, err = cert.NewSchema(anchors, nil)
	if err == nil && !schema.IsAnchor(authority.KeyName()) {
		issuers = append(issuers, authority)
	}
	return schema, issuers, err
}

func (e *enrolment) addCertificates(base string, certificates []*cert.Certificate) (files []string) {
	for i, c := range certificates {
		file := base + ".cert"
		if i > 0 {
			file = fmt.Sprint(base, i+1, ".cert")
		}
		e.content[file], files = cert.EncodeFile(c.Wire), append(files, file)
	}
	return files
}

func (e *enrolment) configuration(keys, anchors, issuers, neighbors []string) []byte {
	text := fmt.Appendf(nil, "# Written by fwd cert enroll. Paths are relative to this file.\n"+
		"routing:\n  router: %s\n  check_prefixes: true\ntrust:\n  anchors: [%s]\n", quoted(e.Router.String()), strings.Join(anchors, ", "))
	if len(issuers) > 0 {
		text = fmt.Appendf(text, "  certificates: [%s]\n", strings.Join(issuers, ", "))
	}
	text = append(text, "  signers:\n"...)
	for i, key := range keys {
		text = fmt.Appendf(text, "    - key: %s # %s\n", key, e.Prefixes[i])
	}
	text = append(text, "faces:\n  udp: # finds routers even without the right to use Ethernet\n    multicast: {enabled: true, groups: [\"224.0.23.170:56363\"]}\n"...)
	if len(neighbors) > 0 {
		text = fmt.Appendf(text, "neighbors: %s\n", quoted(neighbors))
	}
	return text
}

// quoted writes strings as JSON, which is YAML too.
func quoted(value any) []byte {
	text, _ := json.Marshal(value)
	return text
}

// keepSettings leaves an earlier fwd.yaml that has only been added to, and keeps a copy of any other.
func (e *enrolment) keepSettings(cmd *cobra.Command) {
	path := filepath.Join(e.Dir, "fwd.yaml")
	earlier, err := os.ReadFile(path)
	switch {
	case err != nil:
	case hasLinesOf(earlier, e.content["fwd.yaml"]):
		e.content["fwd.yaml"] = earlier
	default:
		e.content["fwd.yaml.old"] = earlier
		cmd.PrintErrf("warning: %s has been written afresh; copy any settings of your own from %[1]s.old\n", path)
	}
}

// hasLinesOf reports whether a text has all the lines of another, in their order.
func hasLinesOf(text, other []byte) bool {
	missing := slices.Collect(bytes.Lines(other))
	for line := range bytes.Lines(text) {
		if len(missing) > 0 && bytes.Equal(bytes.TrimSpace(line), bytes.TrimSpace(missing[0])) {
			missing = missing[1:]
		}
	}
	return len(missing) == 0
}

func (e *enrolment) write(force bool) error {
	names := slices.Sorted(maps.Keys(e.content))
	for _, name := range names {
		path := filepath.Join(e.Dir, name)
		if _, err := os.Lstat(path); err == nil && !force {
			return fmt.Errorf("%s exists; choose another folder with --out, or replace its files with --force", path)
		}
		e.Files = append(e.Files, path)
	}
	if err := os.MkdirAll(e.Dir, 0o755); err != nil {
		return err
	}
	for i, name := range names {
		mode := os.FileMode(0o644)
		if filepath.Ext(name) == ".key" {
			mode = 0o600
		}
		if err := replaceFile(e.Files[i], e.content[name], mode); err != nil {
			return err
		}
	}
	return nil
}

func (e *enrolment) print(w io.Writer) {
	t := display.NewTable(w)
	t.Row("router", e.Router)
	for _, prefix := range e.Prefixes {
		t.Row("may serve", prefix)
	}
	t.Row("valid until", e.NotAfter.Format(time.RFC3339))
	t.Row("next", fmt.Sprintf("copy %s to the host, and there: fwd run --config %s", e.Dir, filepath.Join(e.Dir, "fwd.yaml")))
	t.Flush()
}
