GO ?= go
TOOL = $(GO) tool -modfile=tools/go.mod
# Such as -race.
TESTFLAGS ?=

.PHONY: build run test test-compose soak fuzz bench dist lint compat baseline generate clean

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
	$(GO) test -run '^$$' -bench . -benchtime 1x ./internal/traffic/optimize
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

# What was last released. `make test` checks its commands, flags and keys.
RELEASE = integration/testdata/release
MODULE = $(shell $(GO) list -m)
PUBLIC = $(shell $(GO) list -f '{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}' ./... | grep -v '/internal/\|/integration')

# apidiff exits with 0 whatever it finds.
compat:
	mkdir -p bin
	for file in $(RELEASE)/*.apidiff.gz; do \
		package=$(MODULE)/$$(basename $$file .apidiff.gz | tr - /); \
		gunzip -c $$file >bin/apidiff && breaks=$$($(TOOL) apidiff -incompatible bin/apidiff $$package) || exit; \
		test -z "$$breaks" || { echo "$$package breaks programs written for a release:"; echo "$$breaks"; exit 1; }; \
	done
	$(TOOL) buf breaking --against $(RELEASE)/protos.binpb.gz --path api

# Run it at a release: from then on, all that is there is promised.
baseline:
	mkdir -p bin
	for package in $(PUBLIC); do \
		GOFLAGS=-trimpath $(TOOL) apidiff -w bin/apidiff $$package || exit; \
		gzip -9nc bin/apidiff >$(RELEASE)/$$(echo $${package#$(MODULE)/} | tr / -).apidiff.gz; \
	done
	$(TOOL) buf build --exclude-source-info --path api -o $(RELEASE)/protos.binpb.gz
	$(GO) test -count=1 ./integration -run TestReleasedSurface -baseline

generate:
	$(TOOL) buf generate

clean:
	rm -rf bin dist
