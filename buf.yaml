version: v2
modules:
  - path: api
    lint:
      use: [STANDARD, COMMENTS]
      # Google's AIP-131 has a Get method return the resource itself.
      ignore_only:
        RPC_RESPONSE_STANDARD_NAME: [api/mcgw/admin/v1/admin.proto]
    breaking:
      use: [FILE]
  # Third-party imports, written by `make generate` and never committed.
  - path: .cache/proto
