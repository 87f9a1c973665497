# Stands in for the official Python image. It has pip, and pip and npm find their packages on disk.
FROM mars-test-base
RUN python3 -m venv /opt/python
ENV PATH=/opt/python/bin:$PATH
COPY . /index
ARG NPM_REGISTRY
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/index/wheels
ENV npm_config_offline=true npm_config_cache=/index/npm npm_config_registry=$NPM_REGISTRY
