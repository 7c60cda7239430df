# What the OpenAPI document says beyond the protos. The generator takes these
# options from the first file that it merges.
openapiOptions:
  file:
    - file: mcgw/adhoc/v1/refusal.proto
      option:
        info:
          title: mcgw
          version: v1
          description: >-
            Paths under /v1 are served by the admin listener and need a bearer token or a client
            certificate. Paths under /local/v1 are served by the local REST listener and need the
            MC server's client certificate.
        securityDefinitions:
          security:
            bearer:
              type: TYPE_API_KEY
              in: IN_HEADER
              name: Authorization
              description: The word Bearer, a space, and an admin token.
        security:
          - securityRequirement:
              bearer: {}
