"""One room over many machines, through a NATS broker.

Readings and erasures go through the broker's log, whose order numbers them (`id_allocator`, `replication`). Sessions,
events and measures have a stream of their own (`session_replication`). Statuses, the list of wearers and signal
quality are only broadcast (`presence`). `link` keeps the connection, and `wire` is the format.
"""
