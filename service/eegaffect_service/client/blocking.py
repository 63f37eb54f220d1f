"""The client for ordinary programs. It reconnects, and resumes where it left off."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from eegaffect_service.client.base import BaseClient, Json, Retries, event_body, headset_path, is_reading, session_path


class Client(BaseClient):
    """Reads a server's feed, and sends it events.

    Each reading comes once and in order, through lost connections, restarts of the server and slow reading.

    Args:
        url: The server's address.
        token: The server's token, if it has one. Events and sessions need the operator's.
        headsets: Read only these, if any are named.
        after: The id of the last reading seen earlier; 0 for all that are stored; None to start with the next.
        give_up_s: Raise ConnectionError once the feed has been out of reach for this long. None tries for ever.
        tls: An SSL context, for a certificate that the system does not trust.

    Attributes:
        after: The id of the last reading that was returned. Keep it, to resume in another run.

    Example:
        >>> client = Client("http://127.0.0.1:8000")
        >>> client.post_event("rest")["label"]
        'rest'
        >>> next(client.readings())["label"]
        'calm'
    """

    def readings(self) -> Iterator[Json]:
        """Readings only. Those that the server no longer has are logged as a warning."""
        return (message for message in self.messages(["reading"]) if is_reading(message))

    def messages(self, types: Iterable[str] = ()) -> Iterator[Json]:
        """Messages of these types, or of the default ones; with a `hello` per connection, and `gap` for real losses."""
        chosen, retries = [types] if isinstance(types, str) else list(types), Retries(self._feed, self._give_up_s)
        while True:
            try:
                with connect(**self._feed_arguments(chosen)) as connection:
                    while message := self._received(connection.recv()):
                        yield message
                        retries.succeeded()
            except (OSError, WebSocketException) as error:
                retries.failed(error)
            time.sleep(retries.next_pause_s())

    def post_event(self, label: str | int, *, headset: str | None = None, duration_s: float | None = None) -> Json:
        """Say what happens now. The label is the readings' `condition` until the next event, or for `duration_s`.

        It is for the whole room, or for one `headset`. Returns the event, with the time at which the server got it.
        """
        return dict(self.request("POST", "/v1/events", event_body(label, headset, duration_s)))

    def set_wearer(self, headset: str, wearer: str | None) -> Json:
        """Say which of the server's wearers has this headset on, or that nobody has. Returns the headset's status."""
        return dict(self.request("PATCH", headset_path(headset), {"wearer": wearer}))

    def start_session(self, name: str) -> str:
        """Start a session, which ends any that is running. Returns its id."""
        return str(self.request("POST", "/v1/sessions", {"name": name})["session"])

    def end_session(self, session: str = "last") -> Json:
        """End the session with this id or name, and return its description."""
        return dict(self.request("POST", session_path(session, "end"), {}))

    def summary(self, session: str = "last") -> Json:
        """A session's results by wearer and by condition."""
        return dict(self.request("GET", session_path(session, "summary")))

    def request(self, method: str, path: str, body: Mapping[str, Any] | None = None) -> Any:
        """Call any JSON route, as in `request("POST", "/v1/wearers", {"name": "P1"})`. It is sent only once.

        Raises:
            InputError: With the server's reason for refusing.
            ConnectionError: The server did not answer.
        """
        return self._request(method, path, body)
