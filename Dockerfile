# UNTESTED: this file has not been built or run.
#
#   docker build -t mcgw .
#   docker run --rm -v mcgw:/mcgw mcgw init --domain rescue.example \
#     --federation.listen :7443 --federation.advertise gw.rescue.example:7443 \
#     --local.listen :7444 --local.rest_listen :7445 --admin.listen :7446
#   docker run -v mcgw:/mcgw -p 7443:7443 -p 127.0.0.1:7444-7446:7444-7446 mcgw
FROM golang:1.27 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -o /out/mcgw \
    -ldflags "-s -w -X mcgw.example/mcgw/gateway.version=${VERSION}" ./cmd/mcgw \
    && mkdir /out/home

FROM gcr.io/distroless/static:nonroot
COPY --from=build /out/mcgw /usr/bin/mcgw
COPY --from=build --chown=nonroot:nonroot /out/home /mcgw
WORKDIR /mcgw
VOLUME /mcgw
EXPOSE 7443 7444 7445 7446
ENTRYPOINT ["/usr/bin/mcgw"]
CMD ["serve"]
