// Package resolve finds the address that a UDP or TCP face's URI names.
package resolve

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"ndnfwd/internal/face"
)

// IsLiteral reports whether Address can answer without waiting for the network.
func IsLiteral(uri face.URI) bool {
	_, err := netip.ParseAddr(uri.Host)
	return err == nil
}

// Address prefers IPv4, unless the scheme names a version.
func Address(ctx context.Context, uri face.URI) (netip.AddrPort, error) {
	version := uri.Family()
	if ip, err := netip.ParseAddr(uri.Host); err == nil {
		ip = ip.Unmap()
		if version == "4" && !ip.Is4() || version == "6" && ip.Is4() {
			err = fmt.Errorf("%s is not an IPv%s address", uri.Host, version)
		}
		return netip.AddrPortFrom(ip, uri.Port), err
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip"+version, uri.Host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	first4 := slices.IndexFunc(ips, func(ip netip.Addr) bool { return ip.Unmap().Is4() })
	return netip.AddrPortFrom(ips[max(first4, 0)].Unmap(), uri.Port), nil
}
