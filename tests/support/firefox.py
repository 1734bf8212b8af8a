"""Drive a stock Firefox through Marionette, its built-in remote control.

Playwright needs a Firefox of its own, and Selenium a driver that Debian does not package.
"""

import json
import socket
import subprocess
import time
from contextlib import contextmanager

PATIENCE_S = 60
_PREFERENCES = {
    "marionette.port": 0,
    # A made-up sound card, since Web Audio does not start without one.
    "media.cubeb.force_mock_context": True,
    # Nothing but the page's own server is reached.
    "network.dns.forceResolve": "127.0.0.1",
    "network.trr.mode": 5,
    "dom.ipc.processPrelaunch.enabled": False,
}


def eventually(look):
    deadline = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < deadline, "Firefox did not get there."
        time.sleep(0.1)
    return seen


class Firefox:
    def __init__(self, connection):
        self._stream = connection.makefile("rwb")
        self._receive()
        self.call("NewSession")
        self.call("SetTimeouts", implicit=1000 * PATIENCE_S)

    def call(self, command, **arguments):
        message = json.dumps([0, 0, f"WebDriver:{command}", arguments]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result.get("value", result)

    def run(self, script):
        return self.call("ExecuteScript", script=script, args=[])

    def press(self, text):
        shown = f"//*[text()='{text}' or @aria-label='{text}'][not(ancestor-or-self::*[@hidden])]"
        self.call("ElementClick", id=self._find("xpath", shown))

    def type(self, selector, text):
        self.call("ElementSendKeys", id=self._find("css selector", selector), text=text)

    def wait_for(self, selector, text=""):
        look = f"return document.querySelector({json.dumps(selector)})?.textContent"
        eventually(lambda: (seen := self.run(look)) is not None and text in seen)

    def _find(self, using, value):
        return next(iter(self.call("FindElement", using=using, value=value).values()))

    def _receive(self):
        length = b""
        while (digit := self._stream.read(1)).isdigit():
            length += digit
        return json.loads(self._stream.read(int(length)))


@contextmanager
def opened(program, profile):
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    told = profile / "MarionetteActivePort"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            port = int(eventually(lambda: told.exists() and told.read_text()))
            with socket.create_connection(("127.0.0.1", port), 2 * PATIENCE_S) as connection:
                yield Firefox(connection)
        finally:
            process.kill()
