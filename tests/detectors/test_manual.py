"""The examples on the detectors' pages run, and show a fault."""

import re
from pathlib import Path

import pytest

from detectors import NlmsGev
from tests.support.rows import config_of

DOCS = Path(__file__).parents[2] / "docs"


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize(("page", "shown"), [("library.md", "1000 outlier pressure"), ("svm.md", "200 201 202 203")])
def test_a_python_example_prints_its_fault(page, shown, capsys):
    exec(example(page, "python"), {})
    assert shown in capsys.readouterr().out


def test_the_nlms_config_names_a_relation():
    rule = config_of(example("nlms.md", "yaml")).rules[-1]
    assert rule.detectors == (NlmsGev(target="flow", inputs=("speed", "valve")),)
