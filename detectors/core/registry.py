"""The detector types that a config can name."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name

from detectors.core.detector import Detector

DEFAULT_TYPE = "auto"
PLUGIN_GROUP = "tailwatch.detectors"

BUILT_IN = {
    "auto": "detectors.auto.detector:Auto",
    "kalman": "detectors.kalman.detector:Kalman",
    "gaussian": "detectors.gaussian.detector:Gaussian",
    "mixture": "detectors.mixture.detector:Mixture",
    "autoregressive": "detectors.autoregressive.detector:Autoregressive",
    "nlms-gev": "detectors.nlms_gev.detector:NlmsGev",
    "learning-entropy": "detectors.learning_entropy.detector:LearningEntropy",
    "hmm": "detectors.hmm.detector:Hmm",
    "svm": "detectors.svm.detector:Svm",
}


@cache
def detector_types() -> Mapping[str, type[Detector]]:
    """Return the built-in and the installed types by name. A plugin cannot replace a built-in.

    A type is imported when it is looked up, which raises `ImportError` for a broken plugin.
    """
    plugins = {entry.name: f"{entry.module}:{entry.attr or ''}" for entry in entry_points(group=PLUGIN_GROUP)}
    return _LazyTypes(plugins | BUILT_IN)


class _LazyTypes(Mapping[str, type[Detector]]):
    def __init__(self, paths: dict[str, str]) -> None:
        self._paths = paths

    def __getitem__(self, name: str) -> type[Detector]:
        path = self._paths[name]
        try:
            found = resolve_name(path)
        except Exception as error:
            raise ImportError(f"cannot load the detector type {name!r} from {path}: {error}") from error
        if not (isinstance(found, type) and issubclass(found, Detector) and getattr(found, "name", None) == name):
            raise ImportError(f"{path} is not a subclass of Detector whose name is {name!r}")
        return found

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._paths))

    def __len__(self) -> int:
        return len(self._paths)
