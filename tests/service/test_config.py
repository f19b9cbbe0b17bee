import pytest
from pydantic import ValidationError

from tailwatch.service.config import Config


@pytest.mark.parametrize("url", ["htps://host/s3cret", "https://user:s3cret/x@host/"])
def test_a_bad_webhook_address_is_refused_without_being_quoted(url):
    with pytest.raises(ValidationError) as refusal:
        Config(webhook_urls=f"https://host/,{url}")
    (error,) = refusal.value.errors()
    assert error["msg"].endswith("expected http or https addresses, and number 2 is not")
