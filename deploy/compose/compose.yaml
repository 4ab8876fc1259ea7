# PostgreSQL, an API replica and two workers on one machine. Run ./make-secrets.sh first.
x-pitplan: &pitplan
  image: ${PITPLAN_IMAGE:-pitplan}
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres:
      condition: service_healthy

x-database: &database
  PITPLAN_DATABASE: postgresql://pitplan@postgres/pitplan
  PGPASSWORD: ${POSTGRES_PASSWORD:?run make-secrets.sh first}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pitplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make-secrets.sh first}
    volumes: ["jobs:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pitplan]
      interval: 5s
      retries: 12

  api:
    <<: *pitplan
    build: ../.. # only here: two builds of one tag can race
    command: [serve]
    environment:
      <<: *database
      PITPLAN_LISTEN: 0.0.0.0:50051
      PITPLAN_WORKERS: "0"
      PITPLAN_TLS_CERT: /run/secrets/tls_cert
      PITPLAN_TLS_KEY: /run/secrets/tls_key
      PITPLAN_TOKENS_FILE: /run/secrets/tokens
    secrets: [tls_cert, tls_key, tokens]
    ports: ["${PITPLAN_PUBLISH:-127.0.0.1:50051}:50051"]

  worker:
    <<: *pitplan
    command: [worker]
    pull_policy: never # it runs the image that was built or pulled for the API
    depends_on:
      api:
        condition: service_started
    environment:
      <<: *database
      PITPLAN_THREADS: "2"
      PITPLAN_MEMORY_LIMIT_MIB: "6144"
    deploy:
      replicas: 2
      resources:
        limits: { cpus: "2", memory: 8G }

volumes:
  jobs: {}

secrets:
  tls_cert: { file: secrets/tls.crt }
  tls_key: { file: secrets/tls.key }
  tokens: { file: secrets/tokens }
