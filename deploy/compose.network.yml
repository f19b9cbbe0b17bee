# Opens the service to the network, and insists on keys. The three variables go in .env.
#
#     docker compose -f docker-compose.yml -f deploy/compose.network.yml up -d --build
services:
  tailwatch:
    ports:
      - "${TAILWATCH_ADDRESS:?expected the address of this machine that testers use}:8000:8000"
    environment:
      TAILWATCH_API_KEYS: ${TAILWATCH_API_KEYS:?expected keys, each as ROLE:KEY}
      TAILWATCH_ALLOW_NO_KEYS: "false"

configs:
  read-key:
    content: ${TAILWATCH_READ_KEY:?expected one of the read keys, for Prometheus}
