package manage

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"ndnfwd/client"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/resolve"
)

var errNoFace = errors.New("there is no face")

// canonicalURI writes a face's URI as the daemon lists it, and as NFD requires it:
// udp://host becomes udp4://192.0.2.1:6363.
func canonicalURI(ctx context.Context, text string) (string, error) {
	uri, err := face.ParseURI(text)
	switch {
	case errors.As(err, new(face.UnsupportedSchemeError)) || uri.Scheme == "dev":
		return text, nil // such as fd://7, which can be named though not created
	case err != nil:
		return "", err
	case uri.Scheme == "ether":
		return face.EtherURI(uri.MAC), nil
	}
	address, err := resolve.Address(ctx, uri)
	if err != nil {
		return "", fmt.Errorf("%s: %w", text, err)
	}
	return face.IPURI(uri.Protocol(), address), nil
}

// faceFilter selects faces by what a user calls one: its number or its remote URI.
func faceFilter(ctx context.Context, reference string) (filter client.FaceQueryFilter, err error) {
	if id, err := strconv.ParseUint(reference, 10, 64); err == nil {
		return client.FaceQueryFilter{ID: &id}, nil
	}
	if device := interfaceOf(reference); device != "" {
		filter.LocalURI = "dev://" + device
	}
	filter.URI, err = canonicalURI(ctx, reference)
	if uri, _ := face.ParseURI(reference); err != nil && hasHostName(reference) {
		filter.URI, err = uri.String(), nil // a configured face is listed so until its name resolves
	}
	return filter, err
}

func hasHostName(text string) bool {
	uri, err := face.ParseURI(text)
	return err == nil && uri.IsIP() && !resolve.IsLiteral(uri)
}

// facesAtOtherAddresses finds the faces to a host name that are not at its first address.
func facesAtOtherAddresses(ctx context.Context, c *client.Client, reference string) ([]client.FaceStatus, error) {
	uri, _ := face.ParseURI(reference)
	addresses, err := resolve.Addresses(ctx, uri)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", reference, err)
	}
	faces, err := c.Faces(ctx, client.FaceQueryFilter{})
	return slices.DeleteFunc(faces, func(f client.FaceStatus) bool {
		return f.URI != uri.String() && !slices.ContainsFunc(addresses, func(at netip.AddrPort) bool { return f.URI == face.IPURI(uri.Protocol(), at) })
	}), err
}

// findFace returns the one face that has a number or a remote URI.
func findFace(ctx context.Context, c *client.Client, reference string) (face client.FaceStatus, err error) {
	filter, err := faceFilter(ctx, reference)
	if err != nil {
		return face, err
	}
	faces, err := c.Faces(ctx, filter)
	if err == nil && len(faces) == 0 && hasHostName(reference) {
		faces, err = facesAtOtherAddresses(ctx, c, reference)
	}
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

// interfaceOf is the interface that ether://[MAC]/INTERFACE names, or "".
func interfaceOf(text string) string {
	uri, _ := face.ParseURI(text)
	return uri.Device
}
