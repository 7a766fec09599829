VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX ?= /usr/local
DIST ?= dist
ARCHES ?= amd64 arm64
GO_BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
PYTHON ?= /usr/bin/python3

.PHONY: papers calibrate vm-test bench-bfd build demo test mininet-test fuzz soak lint install package clean

build:
	$(GO_BUILD) -o bin/fwd ./cmd/fwd

demo: build
	bin/fwd demo

# Real daemons keep real time, so their tests do not share the machine with the others.
test:
	go test ./client/... ./cmd/... ./internal/...
	go test -p 1 ./test/...

mininet-test: build
	cd deploy/mininet && $(PYTHON) -m fwdnet.system && $(PYTHON) -m unittest $(or $(TESTS),discover -t . -s tests) -v

fuzz:
	test/fuzz.sh $(or $(TIME),5m) $(TESTS)

soak:
	CI=true FWD_SOAK=$(or $(TIME),20m) go test -timeout 0 -count 1 -v -run TestSoak ./test

lint:
	go vet ./...
	golangci-lint run
	cd deploy/mininet && flake8 . fwd-mininet && mypy fwdnet tests

install: build
	install -D -m 755 bin/fwd $(DESTDIR)$(PREFIX)/bin/fwd

package:
	deploy/package/build.sh $(VERSION) $(DIST) $(ARCHES)

clean:
	rm -rf bin dist

bench-bfd:
	CI=true go test -timeout 0 -run - -bench BFDDetection -benchtime 10x ./test
	CI=true go test -timeout 0 -run - -bench BFDOnABusyMachine -benchtime 1x ./test

papers: build
	deploy/papers.sh docs/plots

calibrate: build
	cd deploy/mininet && $(PYTHON) -m tests.calibrate

vm-test:
	test/vm/run.sh $(TESTS)
