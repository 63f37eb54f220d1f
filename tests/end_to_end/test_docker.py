"""What can be checked of docker/ and its docs without an engine. scripts/build_container.sh builds the image."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
import typer
import yaml

from eegaffect_service.cli import build_app
from eegaffect_service.cluster.address import broker_address
from eegaffect_service.config import listener
from eegaffect_service.config.settings import load_settings
from eegaffect_service.service import Service
from support.environment import REPOSITORY

DOCKER = REPOSITORY / "docker"
DOCKERFILE = (DOCKER / "Dockerfile").read_text().replace("\\\n", "")


def instruction(name):
    return re.findall(rf"^{name} +(.*)", DOCKERFILE, re.MULTILINE)[-1]


def settings_of(arguments, environment, monkeypatch):
    """As `serve` would have them, with the files that the container mounts."""
    for name, value in environment.items():
        monkeypatch.setenv(name, re.sub(r"\$\{.*?\}", "secret", value))
    name, *flags = (re.sub("^/room/", lambda _: f"{DOCKER / 'room'}/", part) for part in arguments)
    given = typer.main.get_command(build_app()).commands[name].make_context(name, flags).params
    config, sources = given.pop("config"), list(given.pop("source") or ())
    settings = load_settings(config and DOCKER / config, sources, {k: v for k, v in given.items() if v != ()})
    listener._check_access(settings)
    return settings


@pytest.mark.parametrize(("file", "headsets"), [("compose.yaml", [2]), ("compose.nats.yaml", [2, 2, 0])])
def test_every_server_in_a_compose_file_passes_its_own_checks(file, headsets, monkeypatch, tmp_path):
    compose, names, volumes = yaml.safe_load((DOCKER / file).read_text()), [], []
    for name, service in compose["services"].items():
        volumes += [mount.removesuffix(":/data") for mount in service["volumes"] if mount.endswith(":/data")]
        if "build" in service:
            assert (DOCKER / service["build"]["context"] / service["build"]["dockerfile"]).is_file()
            settings = settings_of(shlex.split(service["command"]), service["environment"], monkeypatch)
            with closing(Service(settings, tmp_path / name)) as checked:
                assert bool(checked.link) == ("nats" in compose["services"])
            assert all(re.fullmatch(rf"127\.0\.0\.1:\d+:{settings.port}", port) for port in service["ports"])
            names.append([entry.spec().headset for entry in settings.headsets])
    assert list(map(len, names)) == headsets
    assert len({name for group in names for name in group}) == sum(headsets)
    assert volumes == list(compose["volumes"])


def test_the_image_runs_without_root_on_its_volume_and_its_build_sees_every_package(monkeypatch):
    settings = settings_of(json.loads(instruction("CMD")), {"EEGAFFECT_TOKEN": "secret"}, monkeypatch)
    assert settings.port == int(instruction("EXPOSE"))
    assert int(instruction("USER")) > 0
    assert f"EEGAFFECT_DATA_DIR={instruction('VOLUME')} " in instruction("ENV")
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
    needed = [package.split("/")[0] for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
    needed += [project["project"]["readme"], *project["project"]["license-files"], "constraints.txt"]
    assert {f"!{name}" for name in needed} <= set((REPOSITORY / ".dockerignore").read_text().splitlines())
    assert (
        set(re.search(r'"\.\[(.*)\]"', DOCKERFILE)[1].split(",")) <= project["project"]["optional-dependencies"].keys()
    )


def test_the_documented_commands(monkeypatch):
    page = (REPOSITORY / "docs/deployment.md").read_text(encoding="utf-8")
    servers = [settings_of(shlex.split(line), {}, monkeypatch) for line in re.findall("^eegaffect (.*)", page, re.M)]
    assert [(len(each.headsets), broker_address(each).url) for each in servers] == [
        (n, "nats://broker:4222") for n in (1, 1, 0)
    ]
    page = (REPOSITORY / "docs/install.md").read_text(encoding="utf-8")
    assert set(re.findall(r"--file (\S+)", page)) == {f"docker/{path.name}" for path in DOCKER.glob("*.yaml")}


@pytest.mark.parametrize("status", [200, 500])
def test_the_health_check_follows_healthz(status):
    class Answer(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status if self.path == "/healthz" else 404)
            self.end_headers()

    _, flag, script = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
    with HTTPServer(("127.0.0.1", 0), Answer) as server:
        Thread(target=server.handle_request, daemon=True).start()
        script = script.replace(instruction("EXPOSE"), str(server.server_port)).replace("timeout=4", "timeout=60")
        assert (subprocess.run([sys.executable, flag, script], capture_output=True).returncode == 0) == (status == 200)
