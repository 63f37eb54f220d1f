# One machine. docs/install.md says what real headsets need besides.
name: eegaffect

services:
  eegaffect:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: serve --config /room/room.toml --source desk-1=sim:1 --source desk-2=sim:2
    environment:
      EEGAFFECT_TOKEN: ${EEGAFFECT_TOKEN:?Set EEGAFFECT_TOKEN to a secret for the operator}
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - data:/data
      - ./room:/room:ro
    init: true
    restart: unless-stopped

volumes:
  data:
