from tests.analysis.report.traces import NAME, hostile, report
from tests.browser import browser, page  # noqa: F401


def test_the_page_opens_alone_and_prints(page, tmp_path):  # noqa: F811
    file = tmp_path / "r.html"
    file.write_text(report(tmp_path, hostile()), "utf-8")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    assert page.inner_text("h1") == "Failed"
    assert page.locator(".run .lanes b").all_inner_texts() == ["EIL01", NAME]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".timeline svg").first.bounding_box()["width"] >= 800
    assert page.pdf().startswith(b"%PDF")
    assert (requests, page.errors) == ([file.as_uri()], [])
