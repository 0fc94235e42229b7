import shutil
from pathlib import Path

import pytest
from support.methods import is_installed

# The tests of a method go with it.
collect_ignore = [
    folder for folder in Path(__file__).parent.glob("methods/*/") if not is_installed(folder.name)
]


@pytest.fixture(autouse=True, scope="session")
def own_cache_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])


@pytest.fixture
def opened(browser):
    """Opens a page, which must fetch nothing and raise nothing."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on(
        "request", lambda request: trouble.extend([request.url] * request.url.startswith("http"))
    )
    yield lambda file: page.goto(file.as_uri()) and page
    page.close()
    assert not trouble
