# The last stage is the product. The others are for docker-compose.yml.
ARG GO_IMAGE=golang:1.26
ARG DEBIAN_IMAGE=debian:12-slim

FROM ${GO_IMAGE} AS build
ENV CGO_ENABLED=0 GOBIN=/out GOFLAGS=-trimpath
RUN go install -ldflags='-s -w' github.com/osrg/gobgp/v3/cmd/gobgpd@v3.37.0 github.com/osrg/gobgp/v3/cmd/gobgp@v3.37.0
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go install -ldflags='-s -w' ./cmd/gobgp-pce && mkdir /state

FROM scratch AS gobgpd
COPY --from=build /out/gobgpd /out/gobgp /usr/local/bin/
USER 65532:65532
ENTRYPOINT ["gobgpd"]

FROM ${DEBIAN_IMAGE} AS frr
RUN apt-get update && apt-get install -y --no-install-recommends frr && rm -rf /var/lib/apt/lists/*
COPY deploy/compose/start-frr /usr/local/bin/
CMD ["start-frr"]

FROM ${DEBIAN_IMAGE} AS etcd
RUN apt-get update && apt-get install -y --no-install-recommends etcd-server etcd-client && rm -rf /var/lib/apt/lists/*
USER etcd
ENTRYPOINT ["etcd"]

FROM scratch AS gobgp-pce
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/gobgp-pce /usr/local/bin/
COPY --from=build --chown=65532:65532 /state /var/lib/gobgp-pce
ENV XDG_STATE_HOME=/var/lib
USER 65532:65532
ENTRYPOINT ["gobgp-pce"]
CMD ["--help"]
