# Untested: the project's checks run no containers.
#   docker build -f deploy/Dockerfile -t fwd .
#   docker run --network host --cap-drop ALL --cap-add NET_RAW -v /run/nfd:/run/nfd fwd
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
RUN GOARCH=$TARGETARCH make build

# Root, since a container runtime gives no other user CAP_NET_RAW. Without Ethernet faces, add --user.
FROM scratch
COPY --from=build /src/bin/fwd /usr/bin/fwd
ENV PATH=/usr/bin
EXPOSE 6363/udp 6363/tcp
HEALTHCHECK CMD ["fwd", "status"]
ENTRYPOINT ["fwd"]
CMD ["run"]
