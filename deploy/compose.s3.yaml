# One hub on an S3 bucket. Put the variables in deploy/.env, then:
#   docker compose -f deploy/compose.s3.yaml up -d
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
      GAIA_DRIVER: aws
      GAIA_BUCKET_NAME: ${BUCKET:?name the bucket}
      GAIA_S3_ACCESS_KEY_ID: ${S3_ACCESS_KEY_ID:?give the key}
      GAIA_S3_SECRET_ACCESS_KEY: ${S3_SECRET_ACCESS_KEY:?give the secret}
      STOWHUB_S3_REGION: ${S3_REGION:-}
      STOWHUB_S3_ENDPOINT: ${S3_ENDPOINT:-}
    tmpfs: ["/tmp"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
