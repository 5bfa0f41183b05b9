GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= bin/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF ?= bin/apidiff-$(APIDIFF_VERSION)/apidiff
RELEASE := e880561
API_SNAPSHOT := internal/testing/released/testdata/api
FUZZTIME ?= 30s

BINARY := bin/stowhub$(shell go env GOEXE)
# npm writes this file last, so it marks a finished install.
NODE_MODULES := e2e/node_modules/.package-lock.json
NOTES_MODULES := examples/notes/node_modules/.package-lock.json

.PHONY: build notes test test-go test-e2e test-servers lint api-check api-snapshot cross-build fuzz bench dist

build:
	CGO_ENABLED=0 go build -trimpath -o $(BINARY) .

notes: $(NOTES_MODULES)
	node examples/notes/serve.js

test: test-go test-e2e

test-servers: bin/versitygw $(NODE_MODULES)

test-go: test-servers
	go test -race -timeout 30m ./...

test-e2e: build test-servers $(NOTES_MODULES)
	cd e2e && node --test --test-reporter=spec *.test.js
	cd e2e && for driver in aws minio azure; do \
		DRIVER=$$driver node --test --test-reporter=spec stacks.test.js cli.test.js lifecycle.test.js browser.test.js || exit; \
	done

lint: $(GOLANGCI_LINT) $(NODE_MODULES) $(NOTES_MODULES)
	@files=$$(gofmt -l .) && test -z "$$files" || { echo "gofmt would change: $$files"; exit 1; }
	go vet ./...
	$(GOLANGCI_LINT) run ./...
	cd e2e && node_modules/.bin/tsc --checkJs && node_modules/.bin/tsc --checkJs -p ../hub/admin
	cd e2e && node_modules/.bin/tsc --checkJs -p ../examples/notes

api-check: $(APIDIFF)
	.ci/apidiff $(APIDIFF) $(API_SNAPSHOT)

# Run this when RELEASE changes. Only this needs the history.
api-snapshot:
	@git cat-file -e '$(RELEASE)^{commit}' || { echo "This clone lacks $(RELEASE): run 'git fetch --unshallow', or use a full clone."; exit 1; }
	go build -o bin/ ./internal/testing/released/apistub
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
		git archive $(RELEASE) | tar -x -C "$$work"; \
		(cd "$$work" && "$(CURDIR)/bin/apistub" .api && cd .api && go build ./...); \
		rm -rf $(API_SNAPSHOT); mv "$$work/.api" $(API_SNAPSHOT)

cross-build:
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build -trimpath ./...
	CGO_ENABLED=0 GOOS=windows GOARCH=amd64 go build -trimpath ./...

dist:
	deploy/dist.sh dist linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

bench: build
	go run ./bench -binary $(BINARY) $(BENCHFLAGS)

# go test fuzzes one target at a time.
fuzz:
	@set -e; for package in $$(go list ./...); do \
		targets=$$(go test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) $$package; \
		done; \
	done

bin/versitygw: e2e/servers/go.mod
	cd e2e/servers && CGO_ENABLED=0 go build -o ../../bin/ tool
	touch $@

$(NODE_MODULES): e2e/package.json e2e/package-lock.json
	cd e2e && npm ci --ignore-scripts --no-audit --no-fund

$(NOTES_MODULES): examples/notes/package.json examples/notes/package-lock.json
	cd examples/notes && npm ci --ignore-scripts --no-audit --no-fund

bin/golangci-lint-%/golangci-lint:
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

bin/apidiff-%/apidiff:
	GOBIN="$(CURDIR)/$(@D)" go install golang.org/x/exp/cmd/apidiff@$*
