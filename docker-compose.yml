# The Websuite, a worker with Docker engines, PostgreSQL and Redis. docs/deployment.md says how to write .env.
x-mars: &mars
  image: ${MARS_IMAGE:-mars}
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  env_file: ${MARS_ENV_FILE:-.env}
  environment:
    MARS_DATABASE_URL: postgresql://mars:${POSTGRES_PASSWORD:?write it in .env}@postgres/mars
    MARS_BROKER_URL: redis://:${REDIS_PASSWORD:?write it in .env}@redis
    MARS_RUNNER: docker
    MARS_IMAGE: ${MARS_IMAGE:-mars}
    MARS_WORKER_NAME: ${MARS_WORKER_NAME:-worker} # the container's own name changes with each upgrade
    MARS_WORKER_PULSE_FILE: /tmp/pulse # each container has a /tmp of its own
    MARS_LOG_FORMAT: ${MARS_LOG_FORMAT:-json}

services:
  web:
    <<: *mars
    build:
      context: .
      args: [PYTHON_IMAGE, DEBIAN_PACKAGES]
    ports: ["${MARS_LISTEN:-127.0.0.1:8000}:8000"]
    volumes: ["${MARS_VOLUME:-data}:/data"]
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
      interval: 5s
      start_period: 5m

  worker:
    <<: *mars
    pull_policy: never
    command: [mars, worker]
    group_add: ["${DOCKER_GID:?write the group of Docker's socket in .env}"]
    volumes:
      - ${MARS_VOLUME:-data}:/data
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    stop_grace_period: 2m # for its runs to write checkpoints
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      test: [CMD-SHELL, 'test -n "$$(find /tmp/pulse -mmin -1)"']
      interval: 5s
      start_period: 2m

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17}
    restart: unless-stopped
    environment:
      POSTGRES_USER: mars
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?write it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mars]
      interval: 3s
      start_period: 1m

  redis:
    image: ${REDIS_IMAGE:-redis:7}
    restart: unless-stopped
    user: redis
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?write it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?write it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 3s
      start_period: 1m

volumes:
  data:
  database:
