# One image for the Websuite, the workers and the engines.
# Without a package index, put the libraries' wheels in wheels/libraries and MARS's own in wheels/mars.
ARG PYTHON_IMAGE=python:3.12-slim-bookworm

# A stage of its own, so that the libraries are installed again only when they change.
FROM $PYTHON_IMAGE AS wanted
COPY pyproject.toml /
RUN python3 -c 'import tomllib; print(*tomllib.load(open("/pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' > /wanted

FROM $PYTHON_IMAGE AS installed
COPY --from=wanted /wanted /build/
# The brackets make both folders optional: a pattern may match nothing, but a plain name must exist.
COPY requirements.lock wheel[s]/librarie[s] /build/
RUN python3 -m venv /opt/mars && cd /build \
    && /opt/mars/bin/pip install --quiet --no-cache-dir --requirement wanted --constraint requirements.lock \
        $(ls ./*.whl > /dev/null 2>&1 && echo --no-index --find-links .) \
    && rm -r /build

FROM installed AS libraries
# Such as compilers for coupled kernels, and R for studies. GDAL's wheels link to the system's expat.
ARG DEBIAN_PACKAGES=
RUN set -- $DEBIAN_PACKAGES $(ldconfig -p | grep -q libexpat.so.1 || echo libexpat1); [ $# = 0 ] \
    || (apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@" \
        && rm -r /var/lib/apt/lists)
RUN useradd --uid 10001 --no-create-home mars && install -d -o mars -m 700 /data
ENV PATH=/opt/mars/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

FROM $PYTHON_IMAGE AS wheel
COPY . /source
RUN if [ -d /source/wheels/mars ]; then mv /source/wheels/mars /wheel; \
    else python3 -m pip wheel --quiet --no-deps --wheel-dir /wheel /source; fi

FROM libraries
COPY --from=wheel /wheel /wheel
RUN pip install --quiet --no-index --no-deps /wheel/*.whl && mars precompile --common-processors
ENV MARS_DATA_DIR=/data HOME=/tmp
USER mars
CMD ["mars", "web", "--host", "0.0.0.0"]
