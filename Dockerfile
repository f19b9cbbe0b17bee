FROM python:3.13.11-slim-bookworm AS build
COPY . /source
RUN sh /source/deploy/install.sh /opt/tailwatch

FROM python:3.13.11-slim-bookworm
RUN groupadd --gid 10001 tailwatch \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /data tailwatch \
    && install -d -o 10001 -g 10001 -m 700 /data
COPY --from=build /opt/tailwatch /opt/tailwatch

# Beyond loopback the service refuses to start without TAILWATCH_API_KEYS or --allow-no-keys.
# The NUMBA_* variables are here so that `docker exec ... tailwatch` finds the kernels too.
ENV PATH=/opt/tailwatch/bin:$PATH \
    NUMBA_CACHE_DIR=/tmp/kernels \
    NUMBA_CPU_NAME=generic \
    TAILWATCH_DATA_DIR=/data \
    TAILWATCH_HOST=0.0.0.0 \
    TAILWATCH_PORT=8000

USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-IS", "-c", "import http.client, os, sys; service = http.client.HTTPConnection('127.0.0.1', int(os.environ['TAILWATCH_PORT'])); service.request('GET', '/readyz'); sys.exit(service.getresponse().status != 200)"]
ENTRYPOINT ["/opt/tailwatch/launch"]
CMD ["serve"]
