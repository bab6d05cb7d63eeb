# Settings come from a .env file beside this one: see docs/installing.md.
services:
  trialgate:
    build: .
    env_file: .env
    environment:
      DATABASE_URL: postgres://trialgate:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/trialgate
      TRIALGATE_SECRET: ${TRIALGATE_SECRET:?Set TRIALGATE_SECRET in .env}
      TRIALGATE_PUBLIC_URL: ${TRIALGATE_PUBLIC_URL:-http://127.0.0.1:4000}
    # Plain HTTP, for a proxy on this host that terminates TLS.
    ports: ['127.0.0.1:4000:4000']
    volumes: ['trialgate:/var/lib/trialgate']
    depends_on:
      postgres: { condition: service_healthy }
    init: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 1m
    restart: unless-stopped

  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: trialgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ['postgres:/var/lib/postgresql']
    healthcheck:
      # Over TCP, since the server that runs during the first start answers on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=trialgate]
      interval: 5s
      retries: 12
    shm_size: 256mb
    restart: unless-stopped

volumes:
  trialgate:
  postgres:
