"""Runs inside the built image, for build_container.sh. Standard input holds what `buildah inspect` says of it."""

import json
import os
import secrets
import subprocess
import sys
from pathlib import Path

import eegaffect

image = json.load(sys.stdin)["Docker"]["config"]
assert os.getuid() == int(image["User"]) != 0, f"This is user {os.getuid()}."
token = secrets.token_hex(16)
command = [*image["Entrypoint"], *image["Cmd"], "--source", "me=sim:1?head_start=75", "--model", "starter"]

with subprocess.Popen(command, env=os.environ | {"EEGAFFECT_TOKEN": token}) as server:
    try:
        readings = eegaffect.Client("http://127.0.0.1:8000", token=token, after=0, give_up_s=240).readings()
        label = next(reading["label"] for reading in readings if reading["label"])
        assert label in ("calm", "effort"), label
        subprocess.run(image["Healthcheck"]["Test"][1:], check=True)
    finally:
        server.terminate()

stored = sorted(path.name for path in Path(*image["Volumes"]).iterdir())
assert any(name.endswith((".db", ".sqlite", ".sqlite3")) for name in stored), stored
print(f"User {os.getuid()} ran: {' '.join(command)}")
print(f"The label was {label}, the health check passed, and the volume holds {', '.join(stored)}.")
print(f"After SIGTERM, the server ended with status {server.returncode}.")
