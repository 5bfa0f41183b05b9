# One hub on a volume: SERVER_NAME=hub.example.com docker compose -f deploy/compose.disk.yaml up -d
services:
  hub:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    stop_grace_period: 1m
    # Set a whitelist before you publish the port beyond this machine.
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GAIA_SERVER_NAME: ${SERVER_NAME:?name the hub}
      GAIA_WHITELIST: ${WHITELIST:-}
    volumes: ["data:/data"]
    tmpfs: ["/tmp"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data: {}
