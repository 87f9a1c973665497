# Debian's PostgreSQL behind the variables of the official image, for testing the compose stack with no registry.
FROM mars-test-base
COPY postgres /usr/local/bin/start-postgres
RUN ln -s /usr/lib/postgresql/*/bin/initdb /usr/lib/postgresql/*/bin/postgres /usr/local/bin \
    && install -d -o postgres -m 700 /var/lib/postgresql/data
ENV PGDATA=/var/lib/postgresql/data
USER postgres
CMD ["start-postgres"]
