version: v2
inputs:
  - directory: api
plugins:
  - local: [go, tool, -modfile=tools/protoc.mod, protoc-gen-go]
    out: api
    opt: paths=source_relative
  - local: [go, tool, -modfile=tools/protoc.mod, protoc-gen-go-grpc]
    out: api
    opt: paths=source_relative
  - local: [go, tool, -modfile=tools/protoc.mod, protoc-gen-grpc-gateway]
    out: api
    opt: paths=source_relative
  - local: [go, tool, -modfile=tools/protoc.mod, protoc-gen-openapiv2]
    out: api
    strategy: all
    opt:
      - allow_merge=true
      - merge_file_name=openapi
      - json_names_for_fields=false
      - openapi_naming_strategy=fqn
      - openapi_configuration=api/openapi.yaml
  - local: [go, run, ./tools/apidoc]
    out: docs
    strategy: all
