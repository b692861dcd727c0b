import pytest

from consumer.errors import UsageError
from consumer.kafka.secret_files import with_secrets
from consumer.secrets import redact


def test_a_secret_is_read_once_and_hidden(tmp_path):
    (file := tmp_path / "password").write_text("from a file \r\n")
    properties, read = {"sasl.password.location": str(file), "ssl.ca.location": "ca.pem"}, {}
    assert with_secrets(properties, read) == {"sasl.password": "from a file ", "ssl.ca.location": "ca.pem"}
    file.write_text("untried")
    assert with_secrets(properties, read)["sasl.password"] == "from a file "
    assert redact("it is from a file") == "it is [hidden]"


@pytest.mark.parametrize(
    ("content", "more", "complaint"),
    [
        (None, {}, "Cannot read"),
        (b"\n", {}, "empty"),
        (b"\xff", {}, "UTF-8"),
        (b"a", {"sasl.password": "b"}, "not both"),
    ],
)
def test_a_bad_file_is_refused(content, more, complaint, tmp_path):
    if content is not None:
        (tmp_path / "password").write_bytes(content)
    with pytest.raises(UsageError, match=complaint):
        with_secrets({"sasl.password.location": str(tmp_path / "password")} | more, {})


def test_a_token_is_hidden_by_its_shape():
    assert redact('{"token": "eyJhbGciOiJub25lIn0.eyJzdWIiOiJhIn0.c2ln"}') == '{"token": "[hidden]"}'
