# Tailwatch, Redis, an S3 server, Prometheus and Grafana, reachable from this machine only:
#
#     docker compose up -d --build
#
# deploy/compose.network.yml opens the service to testers, with API keys.
name: tailwatch

x-common: &common
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

# Only the containers on the internal network `store` can use them.
x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: tailwatch
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:-only-on-the-internal-network}

services:
  tailwatch:
    <<: *common
    build: .
    init: true
    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    # Requests get 20 s to finish, and then the snapshots and the last files are written.
    stop_grace_period: 60s
    ports: ["127.0.0.1:8000:8000"]
    networks: [default, store]
    environment:
      TAILWATCH_REDIS_URL: redis://redis:6379
      <<: *s3-keys
      TAILWATCH_ARCHIVE_URL: s3://tailwatch?endpoint_override=s3:8333&scheme=http&allow_bucket_creation=true
      TAILWATCH_API_KEYS: ${TAILWATCH_API_KEYS:-}
      # With no keys it answers to localhost and to the name that Prometheus uses, and to no other.
      TAILWATCH_ALLOW_NO_KEYS: "true"
      TAILWATCH_ALLOWED_HOSTS: tailwatch
      TAILWATCH_WEBHOOK_URLS: ${TAILWATCH_WEBHOOK_URLS:-}
      TAILWATCH_WEBHOOK_SECRET: ${TAILWATCH_WEBHOOK_SECRET:-}
    depends_on:
      redis:
        condition: service_healthy
      s3:
        condition: service_started

  redis:
    <<: *common
    image: redis:7.4.7-alpine
    user: redis
    read_only: true
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      - --save
      - ""
      - --auto-aof-rewrite-min-size
      - 256mb
    volumes: ["redis:/data"]
    networks: [store]
    healthcheck:
      # While Redis loads its files it answers, but not with PONG.
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      start_period: 10m

  s3:
    <<: *common
    image: chrislusf/seaweedfs:4.18
    read_only: true
    tmpfs: ["/tmp:mode=1777"]
    stop_grace_period: 30s
    entrypoint: [/usr/bin/weed, server]
    command:
      - -dir=/archive
      # Only the S3 port asks for keys, so the others stay on loopback.
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -s3=true
      - -s3.ip.bind=0.0.0.0
      - -s3.port.iceberg=0
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
    environment: *s3-keys
    volumes: ["archive:/archive"]
    networks: [store]

  prometheus:
    <<: *common
    image: prom/prometheus:v3.5.1
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    configs:
      - source: read-key
        target: /etc/prometheus/read-key

  grafana:
    <<: *common
    image: grafana/grafana:12.3.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone on this machine may look. There is no account, and so no default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/tailwatch.json
    volumes:
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - grafana:/var/lib/grafana

configs:
  read-key:
    # The fallback is too short ever to be a key, and a service with no keys ignores it.
    content: ${TAILWATCH_READ_KEY:-none}

networks:
  store:
    internal: true

volumes:
  redis:
  archive:
  prometheus:
  grafana:
