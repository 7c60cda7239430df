# A config that uses every kind of value.
system: {id: a, domains: [a.example]}
identity: {certificate: certs/gateway.crt, key: certs/gateway.key}
local:
  trust: {name: server.a.example, roots: certs/ca.crt}
admin:
  tokens:
    - {name: Zoë, role: viewer, file: /etc/mcgw/viewer.token}
partners:
  - id: B
    domains: [B.example]
    addresses: ["gateway.b.example:7443"]
    trust: {name: "spiffe://b.example/gateway", roots: partners/b.crt}
    agreement: &narrow
      accept_criteria: false
      attributes: [Role, unit.type]
  - id: c
    domains: [c.example]
    addresses: ["[2001:db8::1]:7443"]
    trust: {name: gateway.c.example, roots: partners/c.crt}
    agreement:
      <<: *narrow
      max_priority: 0
policy:
  invite_timeout: 45s
  position_max_error: 1.5km
  release_when: [initiator_left]
labels:
  - name: North.Side
    attributes:
      - {key: Unit.Type, values: [007, 1.10, no, 2026-01-02, Ärztin]}
    areas:
      - circle: {latitude: 50.9, longitude: 0, radius_meters: 3000}
      - file: areas/north.geojson
      - geojson:
          type: Feature
          properties: {Name.Long: North}
          geometry: {type: Polygon, coordinates: [[[6, 50], [7.5, 50], [7, 51], [6, 50]]]}
