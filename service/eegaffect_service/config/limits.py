"""The service's stated limits. The first two are defaults that a room can change."""

MAX_CLIENTS = 500
MAX_HEADSETS = 1000
MAX_MODELS = 1024
MAX_REQUEST_BYTES = 65_536
MAX_CONFIG_BYTES = 1_048_576
MAX_PAGE = 10_000
# SQLite's largest integer.
MAX_ID = 2**63 - 1
# What may wait for one feed client, before it counts as slow.
MAX_CLIENT_BACKLOG_BYTES = 1_048_576
