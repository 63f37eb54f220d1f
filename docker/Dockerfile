# From the repository's root: docker build --file docker/Dockerfile --tag eegaffect .
# Any Debian 12 image with Python 3.11 and pip can be the base.
ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY . .
RUN python -m pip install --no-cache-dir --constraint constraints.txt uv
RUN uv venv /opt/eegaffect \
    && uv pip install --no-cache --compile-bytecode --python /opt/eegaffect --constraint constraints.txt ".[nats,osc]"
# BrainFlow's wheel holds the libraries of every system.
RUN find /opt/eegaffect -path "*/brainflow/*" \( -name "*.dll" -o -name "*.dylib" \) -delete

FROM ${BASE_IMAGE}
# BrainFlow's Bluetooth library needs D-Bus's.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libdbus-1-3 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /data eegaffect \
    && install -d -o eegaffect -g eegaffect -m 700 /data
COPY --from=build /opt/eegaffect /opt/eegaffect
ENV PATH=/opt/eegaffect/bin:$PATH \
    EEGAFFECT_DATA_DIR=/data \
    EEGAFFECT_CACHE_DIR=/data/cache \
    NUMBA_CACHE_DIR=/data/cache/numba
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "from http.client import HTTPConnection; c = HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["eegaffect"]
CMD ["serve", "--host", "0.0.0.0"]
