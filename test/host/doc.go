// Package host tests fwd as it replaces NFD on a host: NFD's file and link
// features, reloading, capture, packages and dashboards.
package host
