"""One room over many machines, through a NATS broker.

Readings and erasures go through the broker's log, whose order numbers them (`id_allocator`, `replication`). Statuses
and signal quality are only broadcast (`presence`). `link` keeps the connection, and `wire` is the format.
"""
