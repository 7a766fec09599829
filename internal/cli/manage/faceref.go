package manage

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"ndnfwd/client"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/resolve"
)

var errNoFace = errors.New("there is no face")

// canonicalURI writes a face's URI as the daemon lists it, and as NFD requires it:
// udp://host becomes udp4://192.0.2.1:6363.
func canonicalURI(ctx context.Context, text string) (string, error) {
	uri, err := face.ParseURI(text)
	protocol := strings.TrimRight(uri.Scheme, "46")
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
	return face.IPURI(protocol, address), nil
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

// interfaceOf is the interface that ether://[MAC]/INTERFACE names, or "".
func interfaceOf(text string) string {
	uri, _ := face.ParseURI(text)
	return uri.Device
}
