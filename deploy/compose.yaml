# A simulated plant, from Kafka to Grafana: docker compose --file deploy/compose.yaml up --build
# For trying Tailwatch out. Nothing is secured, so every port is bound to loopback.
name: tailwatch

x-tailwatch-image: &tailwatch-image
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure

services:
  kafka:
    image: apache/kafka:4.1.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,SERVICES://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,SERVICES://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,SERVICES:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 30s
      retries: 12

  simulate:
    <<: *tailwatch-image
    command: [simulate, "--brokers=kafka:19092", --topic=sensors]
    depends_on:
      kafka: {condition: service_healthy}

  tailwatch:
    <<: *tailwatch-image
    # The plant may write its healthy history before this has joined.
    command: [run, --config=/etc/tailwatch/plant.yaml, "--brokers=kafka:19092", --topic=sensors, --learn-from=1h, --host=0.0.0.0, --port=8000]
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ../consumer/demo/plant.yaml:/etc/tailwatch/plant.yaml:ro
    stop_grace_period: 2m
    depends_on:
      kafka: {condition: service_healthy}

  console:
    <<: *tailwatch-image
    command: [console, --config=/etc/tailwatch/plant.yaml, "--brokers=kafka:19092", --host=0.0.0.0, --port=8080]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      TAILWATCH_CONSOLE_TOKEN: ${TAILWATCH_CONSOLE_TOKEN:-only-for-trying-out}
    volumes:
      - ../consumer/demo/plant.yaml:/etc/tailwatch/plant.yaml:ro

  prometheus:
    image: prom/prometheus:v3.5.0
    command: [--config.file=/etc/prometheus/prometheus.yaml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/tailwatch/dashboard.json
      TAILWATCH_PROMETHEUS_URL: http://prometheus:9090
      TAILWATCH_SCRAPE_INTERVAL: 5s
      TAILWATCH_WEBHOOK_URL: http://webhook:8080
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboard.json:/etc/grafana/tailwatch/dashboard.json:ro

  webhook:
    <<: *tailwatch-image
    entrypoint: [python, /webhook.py, 0.0.0.0, "8080"]
    init: true
    volumes:
      - ./grafana/webhook.py:/webhook.py:ro
