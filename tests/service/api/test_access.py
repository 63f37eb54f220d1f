import re
import shutil
import ssl
from base64 import urlsafe_b64encode

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from eegaffect_devices.core.errors import InputError
from eegaffect_service.api.access import PUBLIC_PATHS
from eegaffect_service.client import Client
from support.command_line import refusal
from support.server import Server, self_signed, wait_for

OPERATOR, VIEWER = "operator/secret=1", "viewer?secret~2"
PAGE = "http://localhost:3000"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    flags = ("--source", "desk=sim:1", "--allow-origin", f"{PAGE}/", "--allow-host", "eeg.test")
    options = {"token": OPERATOR, "environment": {"EEGAFFECT_VIEWER_TOKEN": VIEWER}}
    with Server(*flags, data_dir=tmp_path_factory.mktemp("data"), **options) as running:
        yield running


def routes(server):
    described = server.get("/openapi.json")["paths"]
    found = [(method, re.sub(r"{.*?}", "desk", path)) for path in described for method in described[path]]
    assert len(found) > 12
    return [(method, path) for method, path in found if path not in PUBLIC_PATHS]


def ask(server, method, path, token=None, **headers):
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.request(method, server.url + path, headers=headers, trust_env=False, verify=False, timeout=60)


def handshake(server, **options):
    try:
        with server.feed(options):
            return 101
    except InvalidStatus as refused:
        return refused.response.status_code


@pytest.mark.parametrize("token", [None, "wrong", OPERATOR[:-1]])
def test_every_route_is_refused_without_the_token_and_the_headset_streams_on(server, token):
    for method, path in routes(server):
        assert ask(server, method, path, token).status_code == 401, (method, path)
    assert handshake(server, additional_headers={"Authorization": f"Bearer {token}"} if token else {}) == 401
    with server.feed() as feed:
        feed.until(type="signal", headset="desk")


def test_a_refusal_is_logged_once_and_without_the_token(server):
    for _ in range(3):
        assert ask(server, "get", "/v1/models?token=guess-1", "guess-2", Origin=PAGE).status_code == 401
    assert ask(server, "get", "/v1/models", OPERATOR, Origin="http://localhost:3001").status_code == 403
    wait_for(lambda: "origin 'http://localhost:3001': Pages from that origin" in server.log, lambda: server.log)
    assert server.log.count(f"origin '{PAGE}': Its token is not") in (1, 2)
    assert "guess" not in server.log


def test_what_is_public_holds_no_data(server):
    assert ask(server, "get", "/healthz").json() == {"status": "ok", "storage": "ok"}
    assert ask(server, "get", "/static/%2e%2e/v1/headsets").status_code == 404


def test_the_reference_page_lists_every_route_and_needs_no_internet(server):
    page, document = ask(server, "get", "/docs").text, server.get("/openapi.json")
    assert all(f" {path}</h3>" in page for path in document["paths"])
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
    assert not re.search("<script|<link|src=", page)


def test_a_viewer_can_look_and_change_nothing(server):
    for method, path in routes(server):
        if method != "get" or path.endswith(
            ("/boards", "/streams", "/calibration", "/files", "/wearers", "/wearers/desk")
        ):
            assert ask(server, method, path, VIEWER).status_code == 403, (method, path)
    for path in ("/v1/headsets", "/v1/readings", "/v1/models", "/metrics"):
        assert ask(server, "get", path, VIEWER).status_code == 200
    assert ask(server, "get", "/v1/access", VIEWER).json()["role"] == "viewer"
    assert server.get("/v1/access") == {"role": "operator", "token_required": True}


def test_a_browser_gives_its_token_as_a_subprotocol(server):
    def offer(token):
        encoded = urlsafe_b64encode(token.encode()).decode().rstrip("=")
        return {"additional_headers": {}, "subprotocols": ["eegaffect.v1", f"eegaffect.token.{encoded}"]}

    with server.feed(offer(VIEWER)) as feed:
        assert (feed.connection.subprotocol, feed.hello["role"]) == ("eegaffect.v1", "viewer")
    assert handshake(server, **offer("wrong")) == 401


def test_a_token_in_a_url_neither_works_nor_reaches_the_log(server):
    assert ask(server, "get", f"/v1/headsets?token={OPERATOR}").status_code == 401
    with pytest.raises(InvalidStatus):
        server.feed({"additional_headers": {}}, token=OPERATOR)
    server.get("/healthz")
    assert "secret" not in server.log


def test_the_python_client_does_not_retry_a_refusal(server):
    assert next(Client(server.url, token=VIEWER).messages())["role"] == "viewer"
    with pytest.raises(InputError, match="needs a token"):
        next(Client(server.url).messages())


@pytest.mark.parametrize("origin", ["http://elsewhere.test", "null", "http://localhost:1", "http://127.0.0.1.test:{}"])
def test_a_page_from_elsewhere_is_refused(server, origin):
    origin = origin.format(server.port)
    assert ask(server, "get", "/v1/headsets", OPERATOR, Origin=origin).status_code == 403
    assert handshake(server, origin=origin) == 403


def test_the_servers_own_page_and_an_allowed_one_get_in(server):
    for origin in (server.url, f"http://localhost:{server.port}", PAGE):
        assert handshake(server, origin=origin) == 101
    preflight = ask(server, "options", "/v1/headsets", Origin=PAGE, **{"Access-Control-Request-Method": "POST"})
    assert preflight.headers["Access-Control-Allow-Origin"] == PAGE


@pytest.mark.parametrize(
    ("host", "status"),
    [("rebound.test", 403), ("localhost.rebound.test", 403), ("", 403), ("localhost:80", 200), ("eeg.test", 200)],
)
def test_only_known_host_names_are_answered(server, host, status):
    assert ask(server, "get", "/v1/headsets", OPERATOR, Host=host).status_code == status


def test_another_address_needs_a_token():
    assert "token is required" in refusal("serve", "--host", "0.0.0.0", "--port", 0)


def test_tls(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    key, certificate = self_signed(tmp_path)
    trust = ssl.create_default_context(cafile=certificate)
    with Server(
        "--source", "sim:1", "--tls-cert", certificate, "--tls-key", key, data_dir=tmp_path, tls=trust
    ) as server:
        assert server.url.startswith("https:")
        assert any(message["type"] == "signal" for message in Client(server.url, tls=trust).messages())
        with pytest.raises(InputError, match="not trusted"):
            next(Client(server.url).messages())
