# From the project's root: docker build -f deploy/container/Dockerfile -t hydrofix:0.1.0 .

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY daemon daemon
COPY simulators simulators
RUN python -m venv /opt/hydrofix && /opt/hydrofix/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/hydrofix /opt/hydrofix
RUN useradd --uid 10001 --user-group --no-create-home hydrofix \
    && install -d -o hydrofix -g hydrofix /var/cache/hydrofix /var/lib/hydrofix
# The root may be read-only: kernels and tables go to one volume, and the journal and fitted ocean to another.
ENV PATH=/opt/hydrofix/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/hydrofix/kernels \
    HYDROFIX_CACHE_DIR=/var/cache/hydrofix/tables \
    HYDROFIX_STATE_DIR=/var/lib/hydrofix/state
USER 10001:10001
# A new volume starts with these kernels. They serve processors of the kind that built the image.
RUN hydrofix compile
VOLUME ["/var/cache/hydrofix", "/var/lib/hydrofix"]
EXPOSE 5556 9464
HEALTHCHECK --start-period=5m \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9464/healthz')"]
ENTRYPOINT ["hydrofix"]
# Every interface of the container: publish its ports to loopback or to a trusted network alone.
CMD ["serve", "/etc/hydrofix/site.toml", "--http=0.0.0.0:9464", "--estimates=tcp://0.0.0.0:5556"]
