# Any Debian-like base with Python 3.11 or later and its venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
# CPLEX's licence grants no redistribution, so it is left out unless one of these is given.
# A pip requirement, such as cplex==22.2.0.1.
ARG CPLEX=""
# The folder in deploy/vendor that holds a CPLEX Studio of the same version, to lift the size limit.
ARG CPLEX_STUDIO=""
# 1 installs from the wheels in deploy/vendor alone.
ARG PIP_NO_INDEX=0
ENV PATH=/opt/pitplan/bin:$PATH PIP_FIND_LINKS=/src/deploy/vendor
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/pitplan \
    && pip install --no-cache-dir --constraint constraints.txt . \
    && pip uninstall --yes cplex \
    && if [ -n "$CPLEX" ]; then pip install --no-cache-dir "$CPLEX"; fi \
    && if [ -n "$CPLEX_STUDIO" ]; then docplex config --upgrade "deploy/vendor/$CPLEX_STUDIO"; fi \
    && python -m compileall -q -j 0 /opt/pitplan/lib

FROM ${BASE_IMAGE}
COPY --from=build /opt/pitplan /opt/pitplan
# Kernels are compiled for any processor of this architecture, since the image will run on other machines.
ENV PATH=/opt/pitplan/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/pitplan \
    NUMBA_CPU_NAME=generic \
    PITPLAN_METRICS_LISTEN=127.0.0.1:9090
RUN useradd --uid 10001 --user-group --home-dir /data --no-create-home pitplan \
    && install -d -o pitplan -g pitplan /data /var/cache/pitplan
USER 10001:10001
WORKDIR /data
RUN python -m pitplan_service warm-up
EXPOSE 50051 9090
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["python", "-m", "pitplan_service", "probe"]
ENTRYPOINT ["pitplan"]
CMD ["serve", "--listen", "0.0.0.0:50051"]
