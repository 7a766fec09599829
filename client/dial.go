package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/base/textfile"
)

// DefaultTransport is where a forwarder listens unless it is told otherwise.
const DefaultTransport = "unix://" + sockpath.Default

const dialTimeout = 10 * time.Second

// Dial connects to a forwarder. The transport is a socket's path, unix://PATH or
// tcp://HOST[:PORT]. If it is empty, the first of these decides: the variable
// NDN_CLIENT_TRANSPORT, the transport key of client.conf, DefaultTransport. If
// that socket is missing, a daemon that this user runs without privileges is found.
func Dial(ctx context.Context, transport string) (*Client, error) {
	source := ""
	if transport == "" {
		var err error
		transport, source, err = findTransport(configPaths())
		if err != nil {
			return nil, err
		}
	}
	network, address, err := parseTransport(transport)
	if err != nil {
		return nil, fmt.Errorf("transport %q%s: %w", transport, source, err)
	}
	dial := func(ctx context.Context) (net.Conn, error) {
		return (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
	}
	conn, err := dial(ctx)
	if err != nil {
		return nil, fmt.Errorf("cannot reach a forwarder at %s%s: %w", address, source, withRemedy(err))
	}
	return newClient(conn, dial), nil
}

func withRemedy(err error) error {
	errno, ok := errors.AsType[syscall.Errno](err)
	switch {
	case !ok:
		return err
	case errno == syscall.EACCES:
		return fmt.Errorf("%w; this user needs write access to the socket and its directory", errno)
	case errno == syscall.EINVAL:
		return fmt.Errorf("%w; a socket's path may have at most 107 bytes", errno)
	}
	return fmt.Errorf("%w; start one with 'fwd run', or give the right socket", errno)
}

// configPaths lists the places of client.conf in ndn-cxx's order.
func configPaths() (paths []string) {
	if home := os.Getenv("HOME"); home != "" {
		paths = append(paths, filepath.Join(home, ".ndn", "client.conf"))
	}
	return append(paths, "/usr/local/etc/ndn/client.conf", "/etc/ndn/client.conf")
}

// findTransport also says where the transport came from, in words for an error.
func findTransport(configPaths []string) (transport, source string, err error) {
	transport = os.Getenv("NDN_CLIENT_TRANSPORT")
	if transport != "" {
		return transport, " (from NDN_CLIENT_TRANSPORT)", nil
	}
	for _, path := range configPaths {
		if _, err := os.Stat(path); err != nil {
			continue
		}
		text, err := os.ReadFile(path)
		if err != nil {
			break // ndn-cxx takes it for an empty file, and both must find the same daemon
		}
		transport, err = configuredTransport(string(text))
		if err != nil {
			return "", "", fmt.Errorf("%s: %w", path, err)
		}
		if transport != "" {
			return transport, " (from " + path + ")", nil
		}
		break // only the first file counts
	}
	return "unix://" + sockpath.Find(), "", nil
}

// configuredTransport reads client.conf, an INI file. As in ndn-cxx, comments may hold any bytes.
func configuredTransport(text string) (transport string, err error) {
	decoded, err := io.ReadAll(textfile.Decode(strings.NewReader(text)))
	if err != nil {
		return "", err
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		key, value, found := strings.Cut(line, "=")
		switch {
		case line == "" || line[0] == ';' || line[0] == '#':
		case line[0] == '[':
			return transport, nil // keys in a section are not the client's
		case !found || strings.ContainsRune(line, 0):
			return "", fmt.Errorf("line %d is not KEY=VALUE; write, for example, transport=%s", i+1, DefaultTransport)
		case strings.TrimSpace(key) == "transport":
			transport = strings.TrimSpace(value)
		}
	}
	return transport, nil
}

func parseTransport(transport string) (network, address string, err error) {
	network, address, isURI := strings.Cut(transport, "://")
	switch {
	case !isURI:
		return "unix", transport, nil
	case address == "":
	case network == "unix":
		return network, address, nil
	case network == "tcp" || network == "tcp4" || network == "tcp6":
		address = strings.TrimSuffix(address, "/")
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(strings.Trim(address, "[]"), "6363")
		}
		return network, address, nil
	}
	return "", "", errors.New("write a socket's path, unix:///PATH or tcp://HOST:PORT")
}
