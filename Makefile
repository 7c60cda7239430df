# Every tool is pinned in a modfile under tools/ and built by the go command.
BUF      = go tool -modfile=tools/buf.mod buf
GRPCURL  = go tool -modfile=tools/grpcurl.mod grpcurl
GOLANGCI = go tool -modfile=tools/lint.mod golangci-lint
PROTO_BASELINE = testdata/release/protos.binpb
FUZZTIME = 10s

.DEFAULT_GOAL := help
.PHONY: help demo demo-sip demo-ha test race fuzz soak bench build install dist lint lint-js generate contracts baseline

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' Makefile

demo: build ## Play the flood story through two gateways
	@bin/mcgw demo

demo-sip: build ## Play the same story between two SIP servers
	@bin/mcgw demo --sip

demo-ha: build ## Kill a leader on etcd during a live session
	@bin/mcgw demo --ha

test: ## Run every test
	@command -v chromium chromium-browser google-chrome > /dev/null || echo 'No Chromium found: the browser tests will be skipped.'
	@command -v promtool > /dev/null || echo 'No promtool found: the tests of the alert rules will be skipped.'
	@for tool in sipp kamailio tshark xmllint; do command -v $$tool > /dev/null || echo "No $$tool found: the tests against others' SIP software will be skipped."; done
	go test ./...

race: ## Run every test under the race detector (needs a C compiler)
	go test -race -timeout 30m ./...

fuzz: ## Run each fuzzer for FUZZTIME
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | while IFS=': ' read -r file _ name; do \
		echo "$$name in $$(dirname $$file)"; \
		go test -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) "$$(dirname $$file)" || exit 1; \
	done

soak: ## Simulate 10,000 histories, and kill real gateways 100 times
	go test -count=1 -timeout 2h ./gateway/internal/simulation -run Promises -seeds 10000
	go test -count=1 -timeout 2h -v ./cmd/mcgw/internal/e2e/soak -run Promises -kills 100

bench: build ## Measure the whole path (a quarter of an hour)
	@bin/mcgw bench

build: ## Build bin/mcgw
	CGO_ENABLED=0 go build -o bin/mcgw ./cmd/mcgw

install: ## Install mcgw into Go's bin directory
	CGO_ENABLED=0 go install ./cmd/mcgw

dist: .cache/proto ## Build archives and Debian packages into dist/
	tools/packaging/dist.sh

lint: .cache/proto lint-js ## Lint the Go code, the protos and the console
	$(GOLANGCI) run
	$(BUF) lint api
	$(BUF) format --diff --exit-code api

lint-js:
	npm --prefix tools/js ci --no-audit --no-fund
	npm --prefix tools/js run lint

generate: .cache/proto ## Regenerate code and the API reference from the protos
	$(BUF) generate --template api/buf.gen.yaml

contracts: generate ## Check that generated files are current and no proto has broken
	@test -z "$$(git status --porcelain api docs/api.md | tee /dev/stderr)" || { echo 'Run make generate, and commit.'; exit 1; }
	cat .cache/deps.binpb $(PROTO_BASELINE) | $(BUF) build - --path mcgw -o .cache/released.binpb
	$(BUF) breaking api --against .cache/released.binpb

baseline: contracts ## Record what has been added as promised
	$(BUF) build api --exclude-imports --exclude-source-info -o $(PROTO_BASELINE)
	go test ./cmd/mcgw/internal/e2e/contracttest ./gateway/internal/sip -record

# The protos that ours import, from the pinned Go modules.
.cache/proto: tools/protodeps/main.go
	rm -rf $@ && mkdir -p .cache
	go run ./tools/protodeps > .cache/deps.binpb
	$(GRPCURL) -protoset .cache/deps.binpb -proto-out-dir $@ describe google.api.http > /dev/null
	$(GRPCURL) -protoset .cache/deps.binpb -proto-out-dir $@ describe google.api.HttpBody > /dev/null
	rm -r $@/google/protobuf
