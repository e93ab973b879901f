FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -ldflags="-s -w" -o /out/sketchdb ./cmd/sketchdb
RUN mkdir /out/data

# For compose.yaml's create service, which needs a shell.
FROM busybox:1.37 AS shell
COPY --from=build /out/sketchdb /usr/local/bin/sketchdb
USER 65532:65532

# The binary is static and carries its own time zone data, so it needs no base.
FROM scratch
COPY --from=build /out/sketchdb /usr/local/bin/sketchdb
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
# Settings are variables so that flags given to `docker run` do not drop them.
ENV SKETCHDB_BIND=0.0.0.0 SKETCHDB_DIR=/data
WORKDIR /data
VOLUME /data
EXPOSE 6379
# The port opens only once the snapshot is loaded.
HEALTHCHECK --interval=10s --timeout=3s --start-period=60s CMD ["/usr/local/bin/sketchdb", "ping"]
ENTRYPOINT ["/usr/local/bin/sketchdb"]
