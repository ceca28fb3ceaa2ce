GO ?= go
TOOL = $(GO) tool -modfile=tools/go.mod
# Such as -race.
TESTFLAGS ?=

.PHONY: build run test test-compose soak fuzz bench dist lint generate clean

build:
	$(GO) build -o bin/gobgp-pce ./cmd/gobgp-pce

run: build
	bin/gobgp-pce lab

# Integration tests are verbose, so that a skip shows its reason, and never
# cached, since go test cannot see the programs that they build.
test:
	$(GO) test $(TESTFLAGS) $$($(GO) list ./... | grep -v '/integration$$')
	$(GO) test $(TESTFLAGS) -v -count=1 -parallel=4 -timeout=20m ./integration

test-compose:
	integration/compose.sh

soak:
	$(GO) test -v -count=1 -timeout=60m ./integration/soak -faults 1000

FUZZTIME ?= 10m
fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | while IFS=': ' read -r file _ target; do \
		$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x "$$(dirname "$$file")" || exit; \
	done

bench:
	$(GO) test -run '^$$' -bench . -benchtime 500x ./pathcomp
	$(GO) test -run '^$$' -bench . -benchtime 1x -timeout 60m ./integration

dist:
	rm -rf dist
	for target in linux/amd64 linux/arm64 darwin/arm64; do \
		CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/} $(GO) build -trimpath -ldflags='-s -w' \
			-o dist/gobgp-pce-$${target%/*}-$${target#*/} ./cmd/gobgp-pce || exit; \
	done
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) gobgp-pce-* >SHA256SUMS

lint:
	$(GO) build ./...
	$(GO) vet ./...
	$(TOOL) golangci-lint run

generate:
	$(TOOL) buf generate

clean:
	rm -rf bin dist
