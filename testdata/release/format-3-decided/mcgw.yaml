# The gateway of the MC system a. docs/configuration.md lists every key.
# Check changes with `mcgw config check`. File names are relative to this folder.

system:
  id: a
  # The hosts of your users' IDs, as in sip:ann@a.example.
  domains: [a.example]

# What the gateway presents on every TLS connection.
identity:
  certificate: certs/gateway.crt
  key: certs/gateway.key

storage:
  dir: data

# For other systems' gateways. To be reached from another machine, listen on
# 0.0.0.0 and advertise the address that partners should dial.
federation:
  listen: 127.0.0.1:7443
  # advertise: [gateway.a.example:7443]

# For your own MC server: gRPC, and the same API as REST.
local:
  listen: 127.0.0.1:7444
  rest_listen: 127.0.0.1:7445
  trust:
    name: server.a.example
    roots: certs/ca.crt
    revocations: certs/revoked.crl

# The admin API, the console and monitoring. Anything but loopback needs TLS.
admin:
  listen: 127.0.0.1:7446
  tls: false
  # `mcgw tokens` adds and revokes these.
  tokens:
    - {name: operator, role: operator, file: tokens/operator.token}
    - {name: viewer, role: viewer, file: tokens/viewer.token}
  # The console's base map: a tile server, or a file of raster tiles.
  # map: {file: region.mbtiles}

# The systems that you share groups with. `mcgw partners add CARD` adds one.
partners:
  - id: b
    domains: [b.example]
    addresses: ['127.0.0.1:8443']
    trust:
      name: gateway.b.example
      roots: partners/b.crt
      revocations: partners/b.crl
    # Narrow this to what you have agreed.
    agreement:
      services: [mcptt, mcvideo, mcdata]
      accept_sessions: true
      accept_criteria: true
      accept_previews: false
      send_criteria: true
      attributes: ['*']
      max_priority: 255

policy:
  # The rights of a user whose profile names none.
  default_rights: [participate]
  max_participants: 1000
  # Medic, medic and MEDIC are one value. The same holds for keys and labels.
  ignore_case: true
  # Someone leaves an area only when this far outside it, for this long.
  exit_margin: 25m
  exit_delay: 5s

# Names for criteria, which partners can use too.
# labels:
#   - name: medics
#     attributes:
#       - {key: role, values: [medic, paramedic]}

log:
  level: info
  format: text
