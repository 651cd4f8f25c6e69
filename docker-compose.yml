# The production topology on one host. It has no default secrets:
#   (umask 077; deploy/new-env > .env) && docker compose up --build

x-environment: &environment
  NEOTOMA_SECRET_KEY: ${NEOTOMA_SECRET_KEY:?run deploy/new-env}
  NEOTOMA_PUBLIC_URL: ${NEOTOMA_PUBLIC_URL:-}
  DATABASE_URL: postgresql://neotoma:${NEOTOMA_DB_PASSWORD:?run deploy/new-env}@postgres:5432/neotoma
  REDIS_URL: redis://:${REDIS_PASSWORD:?run deploy/new-env}@redis:6379/0
  NEOTOMA_S3_BUCKET: neotoma
  NEOTOMA_S3_ADDRESSING: path
  AWS_ENDPOINT_URL: http://seaweedfs:8333
  AWS_REGION: us-east-1
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?run deploy/new-env}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?run deploy/new-env}
  AWS_EC2_METADATA_DISABLED: "true"
  SENTRY_DSN: ${SENTRY_DSN:-}
  NEOTOMA_MODELS: ${NEOTOMA_MODELS:-}
  NEOTOMA_VISION_MODELS: ${NEOTOMA_VISION_MODELS:-}
  OPENAI_BASE_URL: ${OPENAI_BASE_URL:-}
  OPENAI_API_KEY: ${OPENAI_API_KEY:-}

x-role: &role
  build: .
  init: true
  restart: unless-stopped
  environment: *environment
  # The spool: bytes that the web process acknowledged and a worker still has to store.
  volumes: ["data:/var/lib/neotoma"]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  migrate:
    <<: *role
    command: [neotoma, migrate, --create-bucket]
    restart: "no"
    environment:
      <<: *environment
      NEOTOMA_OWNER_DATABASE_URL: postgresql://neotoma_owner:${NEOTOMA_OWNER_PASSWORD:?run deploy/new-env}@postgres:5432/neotoma
    depends_on:
      postgres: {condition: service_healthy}
      seaweedfs: {condition: service_healthy}

  web:
    <<: *role
    command: [neotoma, web, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    stop_grace_period: 35s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/ready')"]
      interval: 10s
      timeout: 8s
      start_period: 30s

  worker:
    <<: *role
    command: [neotoma, worker]
    stop_grace_period: 2m
    healthcheck:
      test: [CMD, neotoma, doctor, --only, worker, --this-host]
      interval: 60s
      timeout: 30s
      start_period: 30s

  scheduler:
    <<: *role
    command: [neotoma, scheduler]
    healthcheck:
      test: [CMD, neotoma, doctor, --only, scheduler]
      interval: 60s
      timeout: 30s
      start_period: 30s

  postgres:
    image: postgres:18
    restart: unless-stopped
    # Statements and the details of errors can quote documents, so they stay out of the log.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/new-env}
      NEOTOMA_OWNER_PASSWORD: ${NEOTOMA_OWNER_PASSWORD:?run deploy/new-env}
      NEOTOMA_DB_PASSWORD: ${NEOTOMA_DB_PASSWORD:?run deploy/new-env}
    volumes:
      - postgres:/var/lib/postgresql
      - ./deploy/postgres-init.sql:/docker-entrypoint-initdb.d/neotoma.sql:ro
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7.2
    restart: unless-stopped
    # Nothing is saved: PostgreSQL holds the truth about work.
    command: [redis-server, --bind, 0.0.0.0, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?run deploy/new-env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run deploy/new-env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 12

  seaweedfs:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # Only the S3 port checks credentials, so only it leaves the container.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.peers=none
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -volume.preStopSeconds=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment:
      AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?run deploy/new-env}
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?run deploy/new-env}
    volumes: ["objects:/data"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      retries: 24

volumes:
  data:
  objects:
  postgres:
