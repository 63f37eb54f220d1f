"""Every way into a real NATS server, and what is said when it is the wrong one."""

import json
import logging
import os
import re
import shutil
from base64 import urlsafe_b64encode
from contextlib import closing

import nkeys
import pytest

from eegaffect_devices.core.errors import InputError
from support.broker import Broker, Member
from support.environment import REPOSITORY
from support.server import self_signed, wait_for


@pytest.fixture
def enter(tmp_path, caplog):
    """Starts a node, and sees a reading through the broker."""
    caplog.set_level(logging.DEBUG)

    def through(url, **settings):
        with closing(Member(tmp_path / "node", url, **settings)) as node:
            node.wait_for_link()
            node.make("a", [0])
            wait_for(lambda: node.store.outbox.size == 0)
            assert "secret" not in f"{node.settings!r} {node.link._address!r}"

    yield through
    assert not [record for record in caplog.get_records("call") if "secret" in record.getMessage()]


def refused(enter, cause, url, **settings):
    with pytest.raises(InputError, match=cause) as refusal:
        enter(url, **settings)
    assert "secret" not in str(refusal.value)


@pytest.fixture(autouse=True)
def a_slow_first_answer_is_waited_for(monkeypatch):
    monkeypatch.setattr("eegaffect_service.cluster.link._WAIT_AT_START_S", 60)


@pytest.mark.parametrize(
    ("lock", "key"), [('user: lab, password: "secret/@:1"', "lab:secret%2F%40:1"), ("token: secret1", "secret1")]
)
def test_a_password_or_a_token(enter, tmp_path, lock, key):
    with Broker(tmp_path, f"authorization {{ {lock}, timeout: 60 }}") as broker:
        enter(broker.url.replace("//", f"//{key}@"))
        refused(enter, "refused these credentials", broker.url.replace("//", f"//{key}0@"))
        refused(enter, "refused these credentials", broker.url)


def test_the_documented_accounts_are_separate_rooms_and_a_missing_permission_is_named(enter, tmp_path, caplog):
    (config,) = re.findall(r"```nats\n(.*?)```", (REPOSITORY / "docs/deployment.md").read_text("utf-8"), re.DOTALL)
    config = re.sub(r"\$\w+_PASSWORD", "secret", config) + "authorization { timeout: 60 }"
    with Broker(tmp_path, config) as broker:
        enter(broker.url.replace("//", "//room-1:secret@"))
        with closing(Member(tmp_path / "other", broker.url.replace("//", "//room-2:secret@"))) as other_room:
            other_room.make("b", [0])
            other_room.wait_for_steps("b", [0])
            assert [each["id"] for each in other_room.readings()] == [1]
    config = 'authorization { timeout: 60, users: [{ user: a, password: b, permissions: { publish: "$JS.API.>" } }] }'
    with Broker(tmp_path, config) as broker, closing(Member(tmp_path / "node", broker.url.replace("//", "//a:b@"))):
        wait_for(lambda: "permissions violation" in caplog.text)


def keys(role):
    return nkeys.from_seed(bytearray(nkeys.encode_seed(os.urandom(32), role)))


def jwt(issuer, subject, **claims):
    def encoded(content):
        return urlsafe_b64encode(content).rstrip(b"=")

    body = {"iat": 1, "name": "lab", "iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    parts = ({"typ": "JWT", "alg": "ed25519-nkey"}, body | {"nats": claims | {"version": 2}})
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


def test_a_creds_file_however_it_was_saved(enter, tmp_path):
    operator, user = keys(nkeys.PREFIX_BYTE_OPERATOR), keys(nkeys.PREFIX_BYTE_USER)
    system, account = keys(nkeys.PREFIX_BYTE_ACCOUNT), keys(nkeys.PREFIX_BYTE_ACCOUNT)
    free = dict.fromkeys(("subs", "data", "payload"), -1)
    limits = free | dict.fromkeys(
        ("conn", "imports", "exports", "mem_storage", "disk_storage", "streams", "consumer"), -1
    )
    config = f"""
        operator: "{jwt(operator, operator, type="operator")}"
        system_account: {system.public_key.decode()}
        authorization {{ timeout: 60 }}
        resolver: MEMORY
        resolver_preload {{
            {system.public_key.decode()}: "{jwt(operator, system, type="account")}"
            {account.public_key.decode()}: "{jwt(operator, account, type="account", limits=limits)}"
        }}"""

    def creds(seed, **how):
        blocks = (("NATS USER JWT", jwt(account, user, type="user", **free)), ("USER NKEY SEED", seed.decode()))
        text = "\n".join(f"-----BEGIN {name}-----\n{value}\n------END {name}------\n" for name, value in blocks)
        (tmp_path / "user.creds").write_text(text, **how)
        return tmp_path / "user.creds"

    with Broker(tmp_path, config) as broker:
        enter(broker.url, nats_creds=creds(user.seed))
        enter(broker.url, nats_creds=creds(user.seed, encoding="utf-16", newline="\r\n"))
        refused(enter, "refused these credentials", broker.url, nats_creds=creds(keys(nkeys.PREFIX_BYTE_USER).seed))
        refused(enter, r"takes a \.creds file", broker.url, nats_creds=creds(b"secret"))


def test_tls_with_a_certificate_on_both_sides(enter, tmp_path, caplog):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    key, certificate = self_signed(tmp_path)
    config = (
        f"tls {{ cert_file: '{certificate}', key_file: '{key}', ca_file: '{certificate}', verify: true, timeout: 60 }}"
    )
    with Broker(tmp_path, config) as broker:
        url = broker.url.replace("nats:", "tls:")
        enter(url, nats_ca=certificate, nats_cert=certificate, nats_key=key)
        refused(enter, "not trusted.*--nats-ca", url)
        with closing(Member(tmp_path / "node", url, nats_ca=certificate)):
            wait_for(lambda: "give --nats-cert and --nats-key" in caplog.text)
        refused(enter, "takes a PEM file", url, nats_ca=tmp_path / "nats.conf")


def test_a_broker_without_jetstream_or_without_the_tls_that_was_asked_for(enter, tmp_path):
    with Broker(tmp_path, jetstream=False) as broker:
        refused(enter, "--jetstream", broker.url)
        refused(enter, "does not offer it", broker.url.replace("nats://", "tls://secret@"))


@pytest.mark.parametrize(
    "url",
    ["http://secret@127.0.0.1", "nats://", "nats://a:secret/1@127.0.0.1", "nats://127.0.0.1:secret", "nats://[secret"],
)
def test_a_bad_address_is_refused_without_being_shown(enter, url):
    refused(enter, "nats://HOST:4222", url)


def test_credentials_without_a_broker_are_refused(enter, tmp_path):
    refused(enter, "Give --nats URL too", None, nats_creds=tmp_path)
