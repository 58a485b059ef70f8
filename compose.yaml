# Production on one machine, behind a proxy that ends TLS. Settings come from .env: see docs/running.md.
name: pso-portal

x-portal: &portal
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    SECRET_KEY: ${SECRET_KEY:?Set SECRET_KEY in .env}
    PSO_SITE_URL: ${PSO_SITE_URL:?Set PSO_SITE_URL in .env}
    EMAIL_URL: ${EMAIL_URL?Set EMAIL_URL in .env, or set it empty to send through EMAIL_PROVIDER}
    PSO_PROXY_COUNT: ${PSO_PROXY_COUNT:-1}
    DATABASE_URL: postgres://portal@postgres/portal
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    REDIS_URL: redis://redis:6379/0
  volumes:
    - uploads:/srv/portal/uploads

x-kept-running: &kept-running
  <<: *portal
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: portal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that first sets up the database listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, portal]
      interval: 5s
      start_period: 1m

  redis:
    image: redis:7
    restart: unless-stopped
    # The database is the record of work, so Redis keeps nothing.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *portal
    command: [pso-portal, migrate, --noinput]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *kept-running
    ports:
      - "127.0.0.1:${PORT:-8000}:8000"
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/healthz')"]
      timeout: 10s
      start_period: 1m

  # Each queue has its own processes, so that batch work, mail and payments never wait for one another.
  worker: &worker
    <<: *kept-running
    command: [celery, -A, pso_portal, worker, --queues, "${PSO_QUEUE:-portal}"]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD-SHELL, "celery -A pso_portal inspect ping --timeout 10 --destination celery@$$(hostname)"]
      interval: 1m
      start_period: 1m

  mail:
    <<: *worker
    command: [celery, -A, pso_portal, worker, --queues, "${PSO_QUEUE:-portal}.mail", --concurrency, "2"]

  payments:
    <<: *worker
    command: [celery, -A, pso_portal, worker, --queues, "${PSO_QUEUE:-portal}.payments", --concurrency, "4"]

  # Beat answers no probe. It is restarted if it exits, and the operations page shows a missed daily run.
  beat:
    <<: *kept-running
    command: [celery, -A, pso_portal, beat]

volumes:
  database:
  uploads:
