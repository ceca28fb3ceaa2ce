version: v2
plugins:
  - local: [go, tool, -modfile=tools/go.mod, protoc-gen-go]
    out: .
    opt: paths=source_relative
  - local: [go, tool, -modfile=tools/go.mod, protoc-gen-go-grpc]
    out: .
    opt: paths=source_relative
  - local: [go, tool, -modfile=tools/go.mod, protoc-gen-openapiv2]
    out: internal/frontend/gateway
    strategy: all
    types: [gobgppce.v1]
    opt:
      - generate_unbound_methods=true
      - allow_merge=true
      - merge_file_name=api
      - json_names_for_fields=false
