# Every tool is pinned in a modfile under tools/ and built by the go command.
BUF      = go tool -modfile=tools/buf.mod buf
GRPCURL  = go tool -modfile=tools/grpcurl.mod grpcurl
GOLANGCI = go tool -modfile=tools/lint.mod golangci-lint

.DEFAULT_GOAL := help
.PHONY: help demo test lint generate build install

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile

demo: build ## Play the flood story through two gateways
	@bin/mcgw demo

test: ## Run every test
	go test ./...

build: ## Build bin/mcgw
	CGO_ENABLED=0 go build -o bin/mcgw ./cmd/mcgw

install: ## Install mcgw into Go's bin directory
	CGO_ENABLED=0 go install ./cmd/mcgw

lint: .cache/proto ## Lint the Go code and the protos
	$(GOLANGCI) run
	$(BUF) lint api
	$(BUF) format --diff --exit-code api

generate: .cache/proto ## Regenerate code from the protos
	$(BUF) generate --template api/buf.gen.yaml

.cache/proto: tools/protodeps/main.go
	rm -rf $@ && mkdir -p .cache
	go run ./tools/protodeps > .cache/deps.binpb
	$(GRPCURL) -protoset .cache/deps.binpb -proto-out-dir $@ describe google.api.http > /dev/null
	rm -r $@/google/protobuf
