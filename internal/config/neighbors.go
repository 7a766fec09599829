package config

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/table"
)

// Neighbor is a permanent face and its settings. A plain URI stands for one with none.
type Neighbor struct {
	URI               string `yaml:"uri"`
	MTU               int    `yaml:"mtu"` // 0 for the transport's
	Reliability       bool   `yaml:"reliability"`
	CongestionMarking *bool  `yaml:"congestion_marking"` // nil for faces.congestion_marking
	Interface         string `yaml:"interface"`          // to send from
}

// UnmarshalText reads a plain URI.
func (n *Neighbor) UnmarshalText(text []byte) error {
	*n = Neighbor{URI: string(text)}
	return nil
}

func (n Neighbor) String() string { return n.URI }

// Remote returns the neighbour's address, with the interface as its Device.
func (n Neighbor) Remote() (face.URI, error) {
	remote, err := face.ParseURI(n.URI)
	if err != nil || n.Interface == "" {
		return remote, err
	}
	named := remote.Device
	if remote.Scheme == "dev" {
		named = remote.Host
	} else if address, err := netip.ParseAddr(remote.Host); err == nil {
		named = address.Zone()
	}
	if named != "" && named != n.Interface {
		return remote, fmt.Errorf("the URI names the interface %s, but interface is %s", named, n.Interface)
	}
	remote.Device = n.Interface
	return remote, nil
}

// Apply lays the neighbour's settings over a face's options.
func (n Neighbor) Apply(options *face.Options) {
	options.Reliability = n.Reliability
	if n.MTU > 0 {
		options.MTU = n.MTU
	}
	if n.CongestionMarking != nil {
		options.CongestionMarking = *n.CongestionMarking
	}
}

// HasSettings reports whether there is more to the neighbour than its URI.
func (n Neighbor) HasSettings() bool { return n != Neighbor{URI: n.URI} }

// CheckNeighbors finds the mistakes in the key neighbors.
func (c *Config) CheckNeighbors(k *Checker) {
	withSettings := map[string]Neighbor{}
	for i, n := range c.Neighbors {
		key := fmt.Sprint("neighbors.", i)
		if n.URI == "" {
			k.Require(key, false, "a neighbour needs a uri")
			continue
		}
		remote, err := n.Remote()
		k.Note(key, err)
		if n.MTU != 0 {
			k.Within(key+".mtu", n.MTU, face.MinMTU, ndn.MaxPacketSize)
			k.Require(key+".mtu", remote.Protocol() != "tcp", "TCP is a stream, and has no MTU")
		}
		k.Require(key+".interface", len(n.Interface) < 16 && !strings.ContainsAny(n.Interface, "/ \t"), "%q is not the name of an interface", n.Interface)
		if n.HasSettings() {
			n.URI = remote.String()
			first, listed := withSettings[n.URI]
			k.Require(key, !listed || reflect.DeepEqual(first, n), "%s is listed already, with other settings", n.URI)
			withSettings[n.URI] = n
		}
	}
}

// RouteFlags say how a static route bears on longer prefixes.
type RouteFlags struct {
	Capture bool  `yaml:"capture"`
	Inherit *bool `yaml:"inherit"` // nil for true
}

// Flags returns the RIB's form.
func (r RouteFlags) Flags() (flags table.RouteFlags) {
	if r.Inherit == nil || *r.Inherit {
		flags |= table.ChildInherit
	}
	if r.Capture {
		flags |= table.Capture
	}
	return flags
}
