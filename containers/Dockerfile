# From the repository's root: docker build -f containers/Dockerfile -t brainsurprise .
ARG BASE_IMAGE=debian:bookworm-slim
FROM ${BASE_IMAGE}

COPY pyproject.toml README.md LICENSE /usr/src/brainsurprise/
COPY src /usr/src/brainsurprise/src
COPY workflows /usr/src/brainsurprise/workflows
COPY nodes /usr/src/brainsurprise/nodes
COPY configs /usr/src/brainsurprise/configs
COPY containers /usr/src/brainsurprise/containers
RUN sh /usr/src/brainsurprise/containers/install.sh /usr/src/brainsurprise \
    && useradd --uid 1000 --no-create-home brainsurprise

ENV LANG=C.UTF-8
USER 1000
ENTRYPOINT ["/opt/brainsurprise/bin/entrypoint"]
CMD ["--help"]
