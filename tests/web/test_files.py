import pytest

pytestmark = pytest.mark.xdist_group("web")


@pytest.mark.parametrize(
    ("path", "media_type"),
    [
        ("/", "text/html"),
        ("/docs", "text/html"),
        ("/static/dashboard.js", "text/javascript"),
        ("/static/styles/theme.css", "text/css"),
        ("/static/icon.svg", "image/svg+xml"),
        ("/static/vendor/uplot/LICENSE.txt", "text/plain"),
    ],
)
def test_a_file_has_its_type_and_is_sent_again_only_if_it_changed(plant, path, media_type):
    first = plant.client.get(path)
    assert first.headers["content-type"].partition(";")[0] == media_type
    assert first.headers["cache-control"] == "no-cache"
    assert "default-src 'none'" in first.headers["content-security-policy"]

    same = plant.client.get(path, headers={"If-None-Match": first.headers["etag"]})
    assert (same.status_code, same.content) == (304, b"")
    assert plant.client.get(path, headers={"If-None-Match": '"old"'}).content == first.content
    assert plant.client.head(path).headers["etag"] == first.headers["etag"]


@pytest.mark.parametrize(
    "name",
    [
        "missing.js",
        "styles",
        "..%2Fcli%2Foutput%2Fdesign_page.css",
        "a%00.js",
        "a" * 300 + ".js",
        "",
    ],
    ids=lambda name: name[:30],
)
def test_only_the_dashboards_own_files_are_served(plant, name):
    assert plant.client.get(f"/static/{name}").status_code == 404
