# The image holds the program and the libraries that it links, and has no shell.
#
# From source:
#   docker build -f ops/deploy/Dockerfile -t tamarack .
# From a binary made on this machine, with nothing pulled:
#   ops/deploy/stage target/release/tamarack target/image
#   docker build -f ops/deploy/Dockerfile --target prebuilt -t tamarack .

FROM scratch AS runtime
ENV PATH=/usr/local/bin
# The volume is all that can be written, and an audit works on a copy of each snapshot.
ENV TMPDIR=/data
USER 65532:65532
EXPOSE 7400 7403 7480
ENTRYPOINT ["/usr/local/bin/tamarack"]

# This comes before any stage that pulls, because the classic builder runs all up to its target.
FROM runtime AS prebuilt
COPY target/image/root /
COPY --chown=65532:65532 target/image/data /data

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --package tamarack \
    && ops/deploy/stage target/release/tamarack /image

FROM runtime
COPY --from=build /image/root /
COPY --from=build --chown=65532:65532 /image/data /data
