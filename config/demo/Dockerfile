FROM rust:1.95-bookworm AS build
WORKDIR /ebbd
COPY . .
RUN make build

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends libpcap0.8 && rm -rf /var/lib/apt/lists/*
WORKDIR /ebbd
COPY --from=build /ebbd/target/release/ebbd /usr/local/bin/
COPY fixtures fixtures
COPY config/demo/ebbd.toml config/demo/
USER nobody
ENTRYPOINT ["ebbd"]
