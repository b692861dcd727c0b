# From the repository's root: docker build --file deploy/Dockerfile --tag tailwatch .

FROM python:3.11-slim-bookworm AS base
# numba files each kernel under the CPU that it was compiled for, by default the host's. "generic" is the
# architecture's baseline, so what the builder compiles is found on every node, and runs there.
ENV PATH=/opt/tailwatch/bin:$PATH \
    NUMBA_CPU_NAME=generic

FROM base AS build
WORKDIR /source
COPY LICENSE README.md constraints.txt pyproject.toml ./
COPY consumer consumer
COPY detectors detectors
RUN python -m venv /opt/tailwatch \
    && /opt/tailwatch/bin/pip install --no-cache-dir --constraint constraints.txt ".[console,registry,report]"
COPY deploy/image /image
# The detector types to compile, separated by spaces. Empty means all. Any other is compiled when a worker starts.
ARG DETECTORS=""
RUN NUMBA_CACHE_DIR=/opt/tailwatch/kernels python /image/compile_kernels.py "$DETECTORS" \
    && install /image/entrypoint.sh /opt/tailwatch/bin/entrypoint

FROM base
# The same path as in the build, since a kernel is also filed under its source's folder.
COPY --from=build /opt/tailwatch /opt/tailwatch
ENV HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/kernels \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1
USER 65532:65532
EXPOSE 8000
ENTRYPOINT ["/opt/tailwatch/bin/entrypoint"]
CMD ["--help"]
