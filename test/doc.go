// Package test holds the tests that run the whole binary. Package rig is their harness.
package test
