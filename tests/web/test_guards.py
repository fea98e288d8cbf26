"""The app that these tests start lets no one else in."""

import http.client
import json
import os
import signal
import socket
from urllib.parse import urlsplit

import psutil
import pytest
from fairinv._cli import main
from fairinv._web.server import _Quiet, _Server
from helpers import HERE, HUNG_AFTER_SECONDS, skip_under_wine

RECORDS = HERE / "records/forms/blank-in-transaction.csv"


def send(app, path="", body=None, **headers):
    address = urlsplit(app.address)
    connection = http.client.HTTPConnection(address.netloc, timeout=HUNG_AFTER_SECONDS)
    body = json.dumps(body) if isinstance(body, dict) else body
    connection.request(
        "GET" if body is None else "POST",
        path if path[:1] == "/" else address.path + path,
        body,
        {name.replace("_", "-"): value for name, value in headers.items()},
    )
    response = connection.getresponse()
    response.text = response.read().decode()
    return response


def test_it_listens_on_loopback_alone(app):
    skip_under_wine("psutil cannot list a process's sockets")
    processes = [started := psutil.Process(app.pid), *started.children()]
    sockets = [
        one for each in processes for one in (getattr(each, "net_connections", None) or each.connections)()
    ]
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("path", ["/", "/app.js", "/wrong/", "/wrong/upload", "/%C3%A9/"])
def test_every_request_needs_the_token(app, path):
    assert (send(app, path).status, send(app, path, b"{}").status) == (403, 403)


@pytest.mark.parametrize(
    "headers", [{"Host": "example.invalid"}, {"Origin": "http://example.invalid"}, {"Origin": "null"}]
)
def test_a_foreign_host_or_origin_is_refused(app, headers):
    assert (send(app).status, send(app, **headers).status, send(app, "read", b"{}", **headers).status) == (
        200,
        403,
        403,
    )


def test_every_answer_has_a_strict_policy(app):
    for path in ("", "app.js", "nothing", "/"):
        policy = send(app, path).getheader("Content-Security-Policy")
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_no_request_names_a_path(app):
    assert {send(app, path).status for path in ("..%2Fserver.py", "../server.py", "plans/x/plan.json")} == {
        404
    }
    file = json.loads(send(app, "upload?name=../../a.csv", RECORDS.read_bytes()).text)
    assert file["name"] == "a.csv"
    for files, options in (([str(RECORDS)], {}), ([file["id"]], {"demand_path": str(RECORDS)})):
        assert "error" in json.loads(send(app, "read", {"files": files, "options": options}).text)


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(app):
    assert send(app, "upload", b"", Content_Length="200000001").status == 413


def test_stopping_ends_it_during_work_and_no_upload_was_ever_on_disk(own_app):
    file = json.loads(send(own_app, "sample", {"goods": True}).text)
    assert "id" in send(own_app, "upload", b"kg,people\n" + b"5,1\n" * 100_000).text
    goods = {name: {"capacity": "500"} for name in ("Vegetables", "Milk", "Tins")}
    assert (
        "job"
        in send(
            own_app, "plan", {"files": [file["id"]], "options": file["options"], "store": {"goods": goods}}
        ).text
    )
    assert not [*own_app.folder.iterdir()]
    # Windows sends Ctrl-C to every program of a console, which would end the tests too.
    if os.name == "nt":
        send(own_app, "quit", {})
    else:
        own_app.send_signal(signal.SIGINT)
    assert own_app.wait(20) == 0


def test_a_busy_port_is_named(app, capsys):
    assert main(["app", "--no-browser", "--port", str(urlsplit(app.address).port)]) == 1
    assert "is in use" in capsys.readouterr().err


def test_the_page_can_quit_it(own_app):
    assert send(own_app, "quit", {}).status == 200 and own_app.wait(20) == 0


def test_starting_looks_up_no_name(monkeypatch):
    monkeypatch.setattr(socket, "getfqdn", lambda *_: pytest.fail("it looked up a name"))
    with _Server(("127.0.0.1", 0), _Quiet) as server:
        assert server.server_port > 0
