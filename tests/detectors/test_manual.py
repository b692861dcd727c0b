"""The examples on the detectors' pages run, and show a fault."""

import re
from pathlib import Path

import pytest

from detectors import LearningEntropy, NlmsGev, Svm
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


def test_a_config_takes_the_papers_own_parameters():
    text = """detectors:
      - {type: nlms-gev, window: all, refit_every: 1, zeta: 1e-6}
      - {type: learning-entropy, window: 30, alphas: [1, 5, 10]}
      - {type: svm, dimensions: [3, 5], projected: false, nu: 0.05, gamma: 0.1}
    """
    assert config_of(text).rules[-1].detectors == (
        NlmsGev(window="all", refit_every=1, zeta=1e-6),
        LearningEntropy(window=30, alphas=(1, 5, 10)),
        Svm(dimensions=(3, 5), projected=False, nu=0.05, gamma=0.1),
    )
