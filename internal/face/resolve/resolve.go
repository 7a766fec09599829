// Package resolve finds the addresses that the URI of an IP face names.
package resolve

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
)

// IsLiteral reports whether Addresses can answer without waiting for the network.
func IsLiteral(uri face.URI) bool {
	_, err := netip.ParseAddr(uri.Host)
	return err == nil
}

// Address returns the first of Addresses.
func Address(ctx context.Context, uri face.URI) (netip.AddrPort, error) {
	addresses, err := Addresses(ctx, uri)
	if err != nil {
		return netip.AddrPort{}, err
	}
	return addresses[0], nil
}

// Addresses returns at least one address, IPv4 first. It leaves out those to which this host has no route, unless that is all.
func Addresses(ctx context.Context, uri face.URI) ([]netip.AddrPort, error) {
	ips, err := lookUp(ctx, uri)
	if err != nil {
		return nil, err
	}
	var all, routed []netip.AddrPort
	for _, ip := range ips {
		if ip.Is6() && ip.IsLinkLocalUnicast() && ip.Zone() == "" {
			ip = ip.WithZone(uri.Device)
		}
		all = append(all, netip.AddrPortFrom(ip.Unmap(), uri.Port))
	}
	slices.SortStableFunc(all, func(a, b netip.AddrPort) int { return a.Addr().BitLen() - b.Addr().BitLen() })
	if len(all) == 1 {
		return all, nil
	}
	for _, address := range all {
		if _, err := poll.SourceFor(address, netip.Addr{}, uri.Device); err == nil {
			routed = append(routed, address)
		}
	}
	if len(routed) == 0 {
		return all, nil
	}
	return routed, nil
}

// lookUp gives errors that stay the same from one try to the next, since each new one is logged.
func lookUp(ctx context.Context, uri face.URI) ([]netip.Addr, error) {
	family := uri.Family()
	if ip, err := netip.ParseAddr(uri.Host); err == nil {
		if is4 := ip.Unmap().Is4(); family == "4" && !is4 || family == "6" && is4 {
			return nil, fmt.Errorf("%s is not an IPv%s address", uri.Host, family)
		}
		return []netip.Addr{ip}, nil
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip"+family, uri.Host)
	failure, isDNS := errors.AsType[*net.DNSError](err)
	switch {
	case err == nil && len(ips) > 0:
		return ips, nil
	case isDNS && !failure.IsNotFound:
		return nil, fmt.Errorf("the name %s does not resolve: no name server answers", uri.Host)
	case family != "":
		return nil, fmt.Errorf("the name %s does not resolve: no such host has an IPv%s address", uri.Host, family)
	}
	return nil, fmt.Errorf("the name %s does not resolve: no such host", uri.Host)
}
