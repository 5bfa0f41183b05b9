# Build from the repository's root: docker build -f deploy/Dockerfile -t stowhub .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /out/stowhub . && mkdir /out/data

FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/stowhub /usr/bin/stowhub
COPY --from=build --chown=65532:65532 /out/data /data
# Kubernetes can tell that a user is not root only from its number.
USER 65532:65532
WORKDIR /data
VOLUME /data
ENV GAIA_PORT=3000
EXPOSE 3000
ENTRYPOINT ["/usr/bin/stowhub"]
CMD ["serve"]
