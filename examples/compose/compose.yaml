# One config, and one container per network. Each container gets only its own secrets.
x-gateway: &gateway
  build: ../..
  restart: unless-stopped
  stop_grace_period: 15s
  depends_on: [nats]
  volumes: ['./config:/etc/chat-gateway:ro']

services:
  nats:
    image: nats:2
    command: [--jetstream, --store_dir, /data]
    restart: unless-stopped
    volumes: ['nats:/data']

  libera:
    <<: *gateway
    environment:
      NATS_HOST: nats
      GATEWAY_ONLY: libera
      IRC_PASSWORD: ${IRC_PASSWORD:?}

  guild:
    <<: *gateway
    environment:
      NATS_HOST: nats
      GATEWAY_ONLY: guild
      DISCORD_BOT_TOKEN: ${DISCORD_BOT_TOKEN:?}

  office:
    <<: *gateway
    environment:
      NATS_HOST: nats
      GATEWAY_ONLY: office
      SLACK_BOT_TOKEN: ${SLACK_BOT_TOKEN:?}
      SLACK_APP_TOKEN: ${SLACK_APP_TOKEN:?}

volumes:
  nats:
