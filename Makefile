VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX ?= /usr/local
GO_BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"

.PHONY: build demo test lint install clean

build:
	$(GO_BUILD) -o bin/fwd ./cmd/fwd

demo: build
	bin/fwd demo

test:
	go test -timeout 14m ./...

lint:
	go vet ./...
	golangci-lint run

install: build
	install -D -m 755 bin/fwd $(DESTDIR)$(PREFIX)/bin/fwd

clean:
	rm -rf bin dist
