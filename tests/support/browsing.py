"""Fixtures and steps for driving the page in a real Chromium. PYTEST_DONT_REWRITE"""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

import qbp
from tests.support.serving import installed, serving

PATIENCE_MS = 20_000
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--mute-audio"]
SPY_ON_AUDIO = """{
    const play = Audio.prototype.play;
    Audio.prototype.play = function () {
        Object.assign(window, { audio: this, began: this.currentTime });
        return play.call(this);
    };
}"""
# What lies off the screen, and text that cannot be told from its background.
FLAWS = """() => {
    const parts = (colour) => colour.match(/[\\d.]+/g).map(Number);
    const light = (colour) => parts(colour).slice(0, 3).reduce((a, b) => a + b) / 3;
    const behind = (part) => {
        const colour = getComputedStyle(part).backgroundColor;
        return parts(colour)[3] === 0 ? behind(part.parentElement) : colour;
    };
    return [...document.querySelectorAll("body *:not(.cover, .roll *, option)")].filter((part) => {
        const { width, right } = part.getBoundingClientRect();
        const hasText = [...part.childNodes].some((node) => node.data?.trim());
        const contrast = Math.abs(light(getComputedStyle(part).color) - light(behind(part)));
        return width && (right > innerWidth || (hasText && contrast < 90));
    }).map((part) => part.outerHTML);
}"""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser(riff, tmp_path_factory):
    path = installed("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    voice = tmp_path_factory.mktemp("microphone") / "voice.wav"
    samples, rate = soundfile.read(riff)
    soundfile.write(voice, np.pad(4 * samples, (rate // 2, 0)), rate)
    microphone = [
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={voice}",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET + microphone)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def address(library, riff, tmp_path_factory):
    with serving(library, tmp_path_factory.mktemp("scratch"), examples=[riff]) as address:
        yield address


@pytest.fixture
def blank(browser):
    """A tab in which a script's error, or a request that leaves this computer, fails the test."""
    page, faults = browser.new_page(has_touch=True), []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    page.add_init_script(SPY_ON_AUDIO)
    yield page
    page.close()
    assert faults == [], faults


@pytest.fixture
def page(blank, address):
    blank.goto(address)
    return blank


def hit_in(song, chance, **facts):
    hit = qbp.Hit(song.path, song.title, song.artist, 4, 9, 0, 1, 1, chance, chance >= 0.5, chance)
    return replace(hit, **facts)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def expect_first_song(page):
    expect(page.locator(".song h3").first).to_have_text("First Light")


def check_looks(page):
    """On a phone and a desktop, in both themes."""
    for width, scheme in [(340, "light"), (340, "dark"), (1280, "dark"), (1280, "light")]:
        page.set_viewport_size({"width": width, "height": 720})
        page.emulate_media(color_scheme=scheme)
        flaws = page.evaluate(FLAWS)
        assert flaws == [], flaws


def next_search(page, change):
    with page.expect_response("**/api/searches?*") as answer:
        change()
    assert answer.value.ok
    return answer.value.request.post_data_json


def choose_song(page, title):
    open_tab(page, "Library")
    page.get_by_role("option", name=title).click()
    expect(page.locator("#phrase-name")).to_have_text(title)


def sound(page, name):
    button(page, name).click()
    expect(button(page, name)).to_have_attribute("aria-busy", "false")
