"""The main jobs in Firefox, behind nginx as the manual sets it up."""

import re
import socket
import subprocess

import pytest

from tests.support import firefox
from tests.support.paths import ROOT
from tests.support.serving import installed, serving

# A microphone that plays the example.
SING = """navigator.mediaDevices.getUserMedia = async () => {
    const context = new AudioContext();
    const [{ id }] = await (await fetch("api/examples")).json();
    const sound = await (await fetch(`api/phrases/${id}/audio`)).arrayBuffer();
    const buffer = await context.decodeAudioData(sound);
    const voice = new AudioBufferSourceNode(context, { buffer, loop: true });
    const microphone = voice.connect(context.createMediaStreamDestination());
    voice.start();
    return microphone.stream;
};"""


@pytest.fixture
def proxied(library, riff, tmp_path):
    """Without TLS, and on a free port of this computer."""
    program = installed("nginx", "/usr/sbin/nginx")
    manual = (ROOT / "docs/web.md").read_text(encoding="utf-8")
    location = re.search(r"location / \{.*?\}", manual, re.DOTALL)[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with serving(library, tmp_path, examples=[riff], token="secret") as address:
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} http { access_log off; "
            + "".join(f"{kind}_temp_path {kind}; " for kind in kinds)
            + f"server {{ listen 127.0.0.1:{port}; "
            + location.replace("http://127.0.0.1:8765", address)
            + "} }"
        )
        with subprocess.Popen(
            [program, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        ) as nginx:
            try:
                firefox.eventually((tmp_path / "nginx.pid").exists)
                yield f"http://127.0.0.1:{port}/?token=secret"
            finally:
                nginx.terminate()


def test_a_phrase_is_given_in_each_way_and_its_hit_is_heard(proxied, riff, tmp_path_factory):
    def expect_answer(name, song="First Light"):
        page.wait_for("#recent [aria-current]", name)
        page.wait_for("#recent [aria-current]", song)

    with firefox.opened(
        installed("firefox-esr", "firefox"), tmp_path_factory.mktemp("profile")
    ) as page:
        page.call("Navigate", url=proxied)
        page.run("window.faults = []; addEventListener('error', (e) => faults.push(e.message));")
        page.press("File")
        page.type("#file", str(riff))
        expect_answer("riff.wav")
        page.wait_for(".notes canvas")
        page.press("The part alone")
        page.wait_for(".notes .playhead:not([hidden])")
        page.press("Keyboard")
        page.type("#typed-notes", "E E F G G F E D")
        page.press("Find")
        expect_answer("E E F G", song="")
        page.press("Library")
        page.press("Second Wind")
        page.wait_for("#phrase-name", "Second Wind")
        page.press("Search")
        expect_answer("Second Wind, from 0:00", song="")
        page.press("Record")
        page.run(SING)
        page.press("Start recording")
        expect_answer("Your recording")
        assert page.run("return faults") == []
