# docs/design/development.md describes the targets. Tools go under .cache, outside the product's go.mod.

GOLANGCI_LINT := .cache/tools/golangci-lint@v2.15.0/golangci-lint
KUSTOMIZE     := .cache/tools/kustomize@v5.8.2/kustomize
PYTHON        := .cache/python/checks/bin
PEER_PYTHON   := .cache/python/peers/bin
CACHE_SUITE   := .cache/npm/http-cache-tests@0.4.5

FUZZTIME ?= 3m
FUZZ     ?= .
BENCH    ?= .
SUITES   ?= ./integration/...
RUN      ?= .
FAULTS   ?= 200
SEED     ?= 1

# Only the command line sets these, since other tools leave variables of the same names in the environment.
PLATFORMS := linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
VERSION   :=
DIST      := dist

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DELETE_ON_ERROR:
.PHONY: build release test race lint lint-go lint-python integration soak http-cache-tests bench fuzz

# The flag records the commit even where GOFLAGS turns that off.
build:
	go build -buildvcs=auto -o foresite ./cmd/foresite

release:
	go run -C .ci/release . -root '$(CURDIR)' -dist '$(DIST)' -version '$(VERSION)' -platforms '$(PLATFORMS)'

test:
	go test ./...

race:
	go test -race -short -timeout 15m $$(.ci/concurrent-packages)

include .ci/kubernetes.mk

lint: lint-go lint-python

lint-go: $(GOLANGCI_LINT)
	go vet -tags integration,bench,lint ./...
	$(GOLANGCI_LINT) run ./...
	cd .ci/release && ../../$(GOLANGCI_LINT) run ./...
	PATH="$(CURDIR)/$(dir $(GOLANGCI_LINT)):$$PATH" go test -tags lint -count 1 -run Linter .

lint-python: $(PYTHON)/installed
	$(PYTHON)/ruff check --config .ci/ruff.toml .
	$(PYTHON)/ruff format --config .ci/ruff.toml --check --exclude '*.md' .
	git ls-files -z '*.py' ':!*/test_*.py' ':!*_test.py' | xargs -0r $(PYTHON)/mypy --config-file .ci/mypy.ini

# One package at a time: the fault suite measures takeover, and each package starts brokers of its own.
integration: $(KUSTOMIZE) $(PYTHON)/installed $(CACHE_SUITE)
	PATH="$(CURDIR)/$(PYTHON):$(CURDIR)/$(dir $(KUSTOMIZE)):$$PATH" \
		go test -tags integration -count 1 -p 1 -timeout 30m -run '$(RUN)' $(TESTFLAGS) $(SUITES)

soak:
	go test -tags integration -count 1 -v -timeout 0 -run '^TestSoak$$' ./integration/faults -faults $(FAULTS) -seed $(SEED)

http-cache-tests: $(CACHE_SUITE)
	go test -tags integration -count 1 -v ./integration/cachesuite

bench: $(PEER_PYTHON)/installed
	PATH="$(CURDIR)/$(PEER_PYTHON):$$PATH" \
		go test -tags bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 2h ./bench

fuzz:
	.ci/fuzz '$(FUZZTIME)' '$(FUZZ)' $(TESTFLAGS)

.cache/tools/golangci-lint@%/golangci-lint:
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

.cache/tools/kustomize@%/kustomize:
	GOBIN="$(CURDIR)/$(@D)" go install sigs.k8s.io/kustomize/kustomize/v5@$*

.cache/npm/http-cache-tests@%:
	npm install --prefix $(@D) --no-save --ignore-scripts --no-audit --no-fund --loglevel error $(@F) node-fetch@2.7.0
	touch $@

.cache/python/%/bin/installed: .ci/requirements-%.txt
	python3 -m venv --clear .cache/python/$*
	$(@D)/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
