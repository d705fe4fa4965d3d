# IMAGERY=/path/to/imagery docker compose up
services:
  skyquilt:
    build: .
    init: true
    restart: unless-stopped
    # Leave out the address to serve other machines.
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ${IMAGERY:-./sample/earth}:/imagery:ro
      - cache:/cache
volumes:
  cache:
