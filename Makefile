GOLANGCI_LINT_VERSION := v2.15.0

TOOLS         := $(CURDIR)/.tools
GOLANGCI_LINT := $(TOOLS)/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
VERSION       ?= $(shell git describe --tags --always --dirty 2>/dev/null)
LDFLAGS       := -s -w -X github.com/spiny-gateway/spiny/cmd/spiny/internal/cli.release=$(VERSION)
OUTSIDE       ?= $(CURDIR)/../shared

# The race detector needs a C compiler, and `make test` must not.
RACE ?= $(shell command -v "$$(go env CC)" >/dev/null && echo -race)

export CGO_ENABLED := 0

.DEFAULT_GOAL := help
.PHONY: help build run test test-outside lint clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/spiny
	go build -ldflags '$(LDFLAGS)' -o bin/spiny ./cmd/spiny

run: build ## Start the gateway and, on a terminal or a pipe, a chat with it
	@if [ -t 0 ] || [ -p /dev/stdin ]; then exec bin/spiny gateway --chat $(ARGS); else exec bin/spiny gateway $(ARGS); fi

test: ## Run the tests that need only Go
	CGO_ENABLED=$(if $(RACE),1,0) go test $(RACE) ./...

test-outside: build ## Run the cases in OUTSIDE, which are not part of the project
	SPINY_OUTSIDE='$(OUTSIDE)' SPINY_BINARY='$(CURDIR)/bin/spiny' go test -count=1 -tags outside -run Outside \
		$$(grep -rl --include='*_test.go' '^//go:build outside' cmd functions internal shared | xargs -n1 dirname | sort -u | sed 's|^|./|')

lint: $(GOLANGCI_LINT) ## Run golangci-lint and go vet
	go mod tidy -diff
	go vet -tags outside,emulator ./...
	'$(GOLANGCI_LINT)' run

clean: ## Remove what the other targets made
	rm -rf bin dist cdk.out '$(TOOLS)'

$(GOLANGCI_LINT):
	GOBIN='$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
