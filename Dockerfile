# docker build --tag mofette .
# docker run --rm --volume "$PWD:/work" mofette mofette run -- ./app
FROM rust:1-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN scripts/packages --output /packages

FROM debian:bookworm-slim
RUN --mount=type=bind,from=build,source=/packages,target=/packages \
    apt-get update \
    && apt-get install --yes --no-install-recommends /packages/mofette_*.deb \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /work
CMD ["mofette", "doctor"]
