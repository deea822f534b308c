"""Headless Chromium. A test that opens a page also fails on a console error or a request."""

import os
import shutil

import pytest

from inpresto.report import page as report

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not executable:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    page, path, problems = browser.new_page(offline=True), tmp_path / "report.html", []
    page.set_default_timeout(20_000)
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url == path.as_uri() or problems.append(asked.url))

    def open_(result):
        report.write(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready] #curve > svg")
        return page

    yield open_
    page.close()
    assert not problems
