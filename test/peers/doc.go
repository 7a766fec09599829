// Package peers runs other projects' programs against fwd. Each test is skipped unless its programs are present.
package peers
