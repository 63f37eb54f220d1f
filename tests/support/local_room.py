"""A whole service inside the test's own process, which starts in milliseconds and can be looked into."""

import warnings

from eegaffect_service.api.app import build_app
from eegaffect_service.config.settings import load_settings
from eegaffect_service.service import Service
from support.server import Server, headset_path

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "Using `httpx` with")
    from fastapi.testclient import TestClient


class LocalRoom(Server):
    """Has the requests of a `Server`, and no feed. `settings` are the keys of a room's file."""

    log = ""

    def __init__(self, data_dir, *sources, config=None, **settings):
        self.data = data_dir
        self.service = Service(load_settings(config, list(sources), {"data_dir": data_dir, **settings}))
        self.service.start()
        self.http = TestClient(build_app(self.service), base_url="http://localhost")

    def change(self, name, **body):
        answer = self.http.patch(headset_path(name), json=body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def add_wearers(self, *names):
        for name in names:
            self.http.post("/v1/wearers", json={"name": name}).raise_for_status()

    def __exit__(self, *_):
        self.service.close()
