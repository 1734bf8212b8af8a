from tests.support.browsing import address, blank, browser, page  # noqa: F401
