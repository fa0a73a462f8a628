"""Our own server lets its owner in, and no one else."""

import json
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from prefect_sbo.execution.api import trouble
from prefect_sbo.server import access, local

AS_NOBODY = """
import encodings.idna, http.client, json, os, sys
port, link, home = sys.argv[1:]
os.setgid(65534), os.setuid(65534)

def status(method, path):
    connection = http.client.HTTPConnection("127.0.0.1", int(port))
    connection.request(method, path, '{"name": "theirs"}' if method == "POST" else None)
    return connection.getresponse().status

asked = [status("POST", "/api/flows/"), status("GET", "/api/admin/settings"), status("GET", link)]
readable = [os.access(f"{home}/{name}", os.R_OK) for name in ("password", "prefect.db")]
print(json.dumps([asked, readable]))
"""
FETCH = """([url, options]) => fetch(url, options).then(each => each.status, () => "refused")"""


def test_another_user_is_refused_even_with_the_printed_link(server, api, home):
    if os.getuid():
        pytest.skip("needs root, to be another user")
    link = httpx.URL(f"{server.ui_url}/runs")
    home.chmod(0o755)  # as many a home folder is
    arguments = [str(link.port), link.path, home / "sbo"]
    statuses, readable = json.loads(
        subprocess.check_output([sys.executable, "-c", AS_NOBODY, *arguments])
    )
    assert (statuses, readable) == ([401, 401, 403], [False, False])
    assert (home / "sbo/password").stat().st_mode & 0o777 == 0o600
    assert httpx.get(link).status_code == 200
    assert httpx.get(f"{server.url}/login/guessed/v2/runs").status_code == 403


def test_the_link_logs_a_browser_in_and_its_other_pages_stay_out(server, api, page, tmp_path):
    page.goto(server.ui_url.replace("/v2", "/api/health"))  # the test of Cancel goes on to the UI
    page.wait_for_url(f"{server.api_url}/health")
    key = page.evaluate("localStorage.getItem('prefect-password')")
    logged_in = {"headers": {"Authorization": f"Basic {key}"}}
    assert page.evaluate(FETCH, [f"{server.api_url}/admin/version", logged_in]) == 200
    assert page.evaluate(FETCH, [f"{server.api_url}/admin/version", {}]) == 401
    assert key not in api.get("/health").request.headers["Authorization"], "not the password"

    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), files) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(origin := f"http://127.0.0.1:{other.server_port}")
        other.shutdown()
    creating = {"method": "POST", "body": '{"name": "of another page"}'}
    for options in ({}, logged_in):
        assert page.evaluate(FETCH, [f"{server.api_url}/flows/", creating | options]) == "refused"
    assert page.evaluate(FETCH, [f"{server.ui_url}/runs", {}]) == "refused"
    assert api.get("/flows/name/of another page").status_code == 404
    assert api.get("/admin/version", headers={"Origin": origin}).status_code == 403

    tunnel = {"Host": "localhost:8080", "Origin": "http://localhost:8080"}
    assert api.get("/admin/version", headers=tunnel).status_code == 200


def test_the_password_lasts_unless_the_user_has_set_one(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    access.make_home()
    made = access.password()
    assert access.password() == made == access.password_file().read_text()
    profiles = 'active = "site"\n[profiles.site]\nPREFECT_SERVER_API_AUTH_STRING = "me:profile"'
    (tmp_path / "profiles.toml").write_text(profiles)
    assert access.password() == "me:profile"
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "me:variable")
    assert access.password() == "me:variable"


def test_only_a_running_server_of_ours_is_sent_the_password(server, home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(home))
    assert local.own_link(server.api_url) == server.ui_url
    assert local.own_link("http://127.0.0.1:1/api") is None
    assert local.own_link(server.api_url.replace("127.0.0.1", "elsewhere.invalid")) is None


def test_a_missing_or_wrong_password_is_named(server, api):
    for auth, cause in [(None, "asks for a password"), (("sbo", "old"), "refuses the password")]:
        with pytest.raises(httpx.HTTPStatusError) as refusal:
            httpx.get(f"{server.api_url}/admin/version", auth=auth).raise_for_status()
        assert trouble(refusal.value).startswith(cause)


def test_a_command_stops_at_a_wrong_password(served, toy):
    served.environment["PREFECT_API_AUTH_STRING"] = "sbo:old"
    assert "(set PREFECT_API_AUTH_STRING" in served("run", toy.path, status=1)
