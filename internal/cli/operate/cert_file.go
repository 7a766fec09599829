package operate

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// keyFiles say where a key and its certificate are written.
type keyFiles struct {
	base  string
	force bool
}

func (f *keyFiles) add(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.base, "out", "o", "", "write `BASE`.key and BASE.cert (default: the name's components, joined by -)")
	cmd.Flags().BoolVar(&f.force, "force", false, "replace files that exist")
}

func fileBase(name ndn.Name) string {
	return cmp.Or(strings.ReplaceAll(name.String()[1:], "/", "-"), "root")
}

// write writes a certificate, and its private key unless that is nil.
func (f *keyFiles) write(cmd *cobra.Command, key *cert.Key) error {
	base := cmp.Or(strings.TrimSuffix(strings.TrimSuffix(f.base, ".key"), ".cert"),
		fileBase(key.Certificate.Identity()))
	paths := []string{base + ".cert"}
	if key.Private != nil {
		paths = append(paths, base+".key")
	}
	for _, path := range paths {
		if _, err := os.Lstat(path); err == nil && !f.force {
			return fmt.Errorf("%s exists; choose another name with --out, or replace it with --force", path)
		}
	}
	if key.Private != nil {
		content, err := cert.EncodePrivateKey(key.Private)
		if err == nil {
			err = replaceFile(paths[1], content, 0o600)
		}
		if err != nil {
			return err
		}
	}
	if err := replaceFile(paths[0], cert.EncodeFile(key.Certificate.Wire), 0o644); err != nil {
		return err
	}
	return reportCertificate(cmd, key.Certificate, paths...)
}

// replaceFile writes a new file and renames it, so that it is never partial and never has an old file's mode.
func replaceFile(path string, content []byte, mode os.FileMode) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".fwd")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err = errors.Join(err, file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// addPassword returns a function that reads the password of a SafeBag.
func addPassword(cmd *cobra.Command) func() (string, error) {
	path := cmd.Flags().String("password-file", "", "read the password from the first line of a `file` (default: ask)")
	return func() (string, error) {
		if *path != "" {
			text, err := textfile.ReadFile(*path)
			password, _, _ := strings.Cut(string(text), "\n")
			return password, err
		}
		if !term.IsTerminal(int(os.Stdin.Fd())) {
			return "", errors.New("there is no terminal to ask for the password; give --password-file")
		}
		cmd.PrintErr("Password: ")
		defer cmd.PrintErrln()
		password, err := term.ReadPassword(int(os.Stdin.Fd()))
		return string(password), err
	}
}

func newCertImportCommand() *cobra.Command {
	var files keyFiles
	cmd := &cobra.Command{Use: "import FILE", Short: "Unpack a key that ndnsec export wrote", Args: command.Arguments(1, 1)}
	files.add(cmd)
	readPassword := addPassword(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		password, err := readPassword()
		if err != nil {
			return err
		}
		key, err := cert.ReadSafeBag(args[0], password)
		if err != nil {
			return err
		}
		return files.write(cmd, key)
	}
	return cmd
}

func newCertExportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export KEY-FILE", Short: "Print a key under a password, for ndnsec import", Args: command.Arguments(1, 1)}
	readPassword := addPassword(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		key, err := cert.ReadKey(args[0], "")
		if err != nil {
			return err
		}
		password, err := readPassword()
		if err != nil || password == "" {
			return cmp.Or(err, errors.New("the password is empty; ndnsec needs one"))
		}
		bag, err := key.SafeBag(password)
		if err == nil {
			_, err = cmd.OutOrStdout().Write(cert.EncodeFile(bag))
		}
		return err
	}
	return cmd
}
