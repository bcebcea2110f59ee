"""Reads a page in headless Chromium, with the network off."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path, **options):
    """Fails on any script error, and on any request but for the page itself."""
    faults = []
    with browser.new_context(offline=True, **options) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or faults.append(request))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body.ready")
        yield page
    assert faults == []


def facts(page, picker="#storms"):
    names, values = (page.locator(f"{picker} .details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, (value.strip() for value in values), strict=True))


def column(table, number):
    return table.locator(f"tbody td:nth-child({number})").all_text_contents()


def saved(page, selector, path):
    with page.expect_download() as download:
        page.click(selector)
    download.value.save_as(path)
    return path
