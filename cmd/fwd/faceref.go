package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"ndnfwd/client"
)

var errNoFace = errors.New("there is no face")

// canonicalURI writes a face's URI as the daemon lists it, and as NFD requires it:
// udp://host becomes udp4://192.0.2.1:6363.
func canonicalURI(ctx context.Context, uri string) (string, error) {
	scheme, address, ok := strings.Cut(uri, "://")
	if !ok {
		return "", fmt.Errorf("%q is not a face's URI; write, for example, udp://192.0.2.1:6363 or ether://[02:00:00:00:00:01]", uri)
	}
	scheme, address = strings.ToLower(scheme), strings.TrimSuffix(address, "/")
	protocol := strings.TrimRight(scheme, "46")
	if mac, err := net.ParseMAC(strings.Trim(address, "[]")); err == nil && scheme == "ether" {
		return "ether://[" + mac.String() + "]", nil
	}
	if protocol != "udp" && protocol != "tcp" {
		return uri, nil
	}
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		host, portText = strings.Trim(address, "[]"), ""
	}
	port, err := strconv.ParseUint(cmp.Or(portText, "6363"), 10, 16)
	if err != nil || port == 0 {
		return "", fmt.Errorf("%s: the port must be from 1 to 65535", uri)
	}
	ip, err := resolveHost(ctx, host, strings.TrimPrefix(scheme, protocol))
	if err != nil {
		return "", fmt.Errorf("%s: %w", uri, err)
	}
	return fmt.Sprintf("%s%s://%v", protocol, ipVersion(ip), netip.AddrPortFrom(ip, uint16(port))), nil
}

func ipVersion(ip netip.Addr) string {
	if ip.Is4() {
		return "4"
	}
	return "6"
}

// resolveHost prefers IPv4 when version is empty.
func resolveHost(ctx context.Context, host, version string) (netip.Addr, error) {
	if ip, err := netip.ParseAddr(strings.Replace(host, "%25", "%", 1)); err == nil {
		if ip = ip.Unmap(); version != "" && version != ipVersion(ip) {
			return ip, fmt.Errorf("%s is not an IPv%s address", host, version)
		}
		return ip, nil
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip"+version, host)
	if err != nil {
		return netip.Addr{}, err
	}
	return ips[max(slices.IndexFunc(ips, func(ip netip.Addr) bool { return ip.Unmap().Is4() }), 0)].Unmap(), nil
}

// faceFilter selects faces by what a user calls one: its number or its remote URI.
func faceFilter(ctx context.Context, reference string) (filter client.FaceQueryFilter, err error) {
	if id, err := strconv.ParseUint(reference, 10, 64); err == nil {
		return client.FaceQueryFilter{ID: &id}, nil
	}
	filter.URI, err = canonicalURI(ctx, reference)
	return filter, err
}

// findFace returns the one face that has a number or a remote URI.
func findFace(ctx context.Context, c *client.Client, reference string) (face client.FaceStatus, err error) {
	filter, err := faceFilter(ctx, reference)
	if err != nil {
		return face, err
	}
	faces, err := c.Faces(ctx, filter)
	switch {
	case err != nil:
		return face, err
	case len(faces) == 0:
		return face, fmt.Errorf("%w %s; see 'fwd face list'", errNoFace, reference)
	case len(faces) > 1:
		return face, fmt.Errorf("%d faces lead to %s; give a number from 'fwd face list %[2]s'", len(faces), reference)
	}
	return faces[0], nil
}

// remoteURIs maps each face's number to its remote URI.
func remoteURIs(ctx context.Context, c *client.Client) (map[uint64]string, error) {
	faces, err := c.Faces(ctx, client.FaceQueryFilter{})
	uris := make(map[uint64]string, len(faces))
	for _, face := range faces {
		uris[face.ID] = face.URI
	}
	return uris, err
}
