import pytest


def assert_matches(found, golden, path="it"):
    """Floats may differ as two maths libraries do, and a mapping may have gained fields. All else is exact."""
    if isinstance(golden, dict):
        for name, value in golden.items():
            assert name in found, f"{path} has no {name}"
            assert_matches(found[name], value, f"{path}.{name}")
    elif isinstance(golden, list):
        assert len(found) == len(golden), f"{path} has {len(found)} items, where the release has {len(golden)}"
        for index, value in enumerate(golden):
            assert_matches(found[index], value, f"{path}[{index}]")
    else:
        wanted = pytest.approx(golden, rel=1e-6, abs=1e-12) if isinstance(golden, float) else golden
        assert found == wanted, f"{path} is {found!r}, where the release has {golden!r}"
