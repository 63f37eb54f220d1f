"""Clients of a running server: one that blocks, and one for asyncio."""

from eegaffect_service.client.asynchronous import AsyncClient
from eegaffect_service.client.blocking import Client

__all__ = ["AsyncClient", "Client"]
