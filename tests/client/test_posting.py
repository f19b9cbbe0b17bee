import os
import ssl
import subprocess
import sys
import urllib.request

import pytest

from tailwatch.client.posting import Connection, ServiceError
from tests.receivers import http_receiver
from tests.servers import clean_environment


def test_the_systems_exceptions_to_its_proxy_are_kept(monkeypatch):
    with http_receiver(200) as proxy, http_receiver(200) as service:
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.server_port}")
        for is_excepted in (False, True):
            # On Windows this reads the registry. 127.1 is loopback under a name of its own.
            monkeypatch.setattr(urllib.request, "proxy_bypass", lambda _, said=is_excepted: said)
            with Connection(f"http://127.1:{service.server_port}", patience_s=0) as client:
                client.request("POST", "/", b"{}")
        assert (len(proxy.calls), len(service.calls)) == (1, 1)


@pytest.mark.slow
def test_the_systems_certificates_are_trusted(program, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "store" / "site.pem"
    certificate.parent.mkdir()
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    for arguments in (
        [*request.split(), "-keyout", key, "-out", certificate],
        ["rehash", certificate.parent],
    ):
        subprocess.run([program("openssl"), *arguments], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with http_receiver(200, context) as service:
        url = f"https://127.0.0.1:{service.server_port}"
        with (
            Connection(url, patience_s=0) as client,
            pytest.raises(ServiceError, match="certificate"),
        ):
            client.request("POST", "/", b"{}")
        # This is where OpenSSL looks for the system's store.
        monkeypatch.setenv("SSL_CERT_DIR", str(certificate.parent))
        with Connection(url, patience_s=0) as client:
            client.request("POST", "/", b"{}")
        assert len(service.calls) == 1


@pytest.mark.slow
def test_a_name_that_the_terminal_lacks_does_not_stop_the_sending(service, source, tmp_path):
    (tmp_path / "Ω.csv").write_text("serial,test,value,upper\nΩ1,RΩ,2,1\n", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "tailwatch", "send", tmp_path / "Ω.csv", "--source", source.name],
        env=clean_environment(url=service.url) | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert (done.returncode, b"1 part FAILED: \\u03a91" in done.stdout) == (0, True)
