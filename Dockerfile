# The image of `make release`, for those who build with a container engine. .ci/release/image.go gives the reasons.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION COMMIT
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -o /image/foresite \
    -gcflags=example.com/foresite/...=-d=fmahash=qn -ldflags "-s -w \
    -X example.com/foresite/internal/base/buildinfo.version=$VERSION \
    -X example.com/foresite/internal/base/buildinfo.commit=$COMMIT" ./cmd/foresite
WORKDIR /image
RUN mkdir -p etc/ssl/certs data dev proc sys && mkdir -m 1777 tmp && chown 65532:65532 data && \
    cp /etc/ssl/certs/ca-certificates.crt etc/ssl/certs/ && \
    echo 'foresite:x:65532:65532::/data:/sbin/nologin' >etc/passwd && echo 'foresite:x:65532:' >etc/group

FROM scratch
ARG VERSION COMMIT
LABEL org.opencontainers.image.title="Foresite" \
      org.opencontainers.image.description="A predictive caching control plane for video on demand" \
      org.opencontainers.image.version="$VERSION" \
      org.opencontainers.image.revision="$COMMIT"
COPY --from=build /image /
USER 65532:65532
ENTRYPOINT ["/foresite"]
