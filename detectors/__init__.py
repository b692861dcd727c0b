"""Online detectors of outliers, change points and wear. Arrays in, arrays out."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

# What a plugin needs. Imported outright, so that its cached kernels are renewed when these change.
from detectors.core.compiled import kernel
from detectors.core.detector import Detector
from detectors.core.scores import Aspect, Batch, Kind, Scores, add_finding

if TYPE_CHECKING:
    from detectors.auto.detector import Auto
    from detectors.autoregressive.detector import Autoregressive
    from detectors.gaussian.detector import Gaussian
    from detectors.hmm.detector import Hmm
    from detectors.kalman.detector import Kalman
    from detectors.learning_entropy.detector import LearningEntropy
    from detectors.machine import Machine
    from detectors.mixture.detector import Mixture
    from detectors.monitor import Monitor
    from detectors.nlms_gev.detector import NlmsGev
    from detectors.results import Finding, MachineScan, Scan, TimeToLimit, Verdict, Wear
    from detectors.svm.detector import Svm

__all__ = [
    "Aspect",
    "Auto",
    "Autoregressive",
    "Batch",
    "Detector",
    "Finding",
    "Gaussian",
    "Hmm",
    "Kalman",
    "Kind",
    "LearningEntropy",
    "Machine",
    "MachineScan",
    "Mixture",
    "Monitor",
    "NlmsGev",
    "Scan",
    "Scores",
    "Svm",
    "TimeToLimit",
    "Verdict",
    "Wear",
    "add_finding",
    "kernel",
]

_LIBRARY = [
    "detectors.machine:Machine",
    "detectors.monitor:Monitor",
    "detectors.results:Finding",
    "detectors.results:MachineScan",
    "detectors.results:Scan",
    "detectors.results:TimeToLimit",
    "detectors.results:Verdict",
    "detectors.results:Wear",
]


def __getattr__(name: str) -> Any:
    """Import a public name at its first use, so that no detector pays for the libraries of another."""
    if name in __all__:
        from detectors.core.registry import BUILT_IN

        for path in (*_LIBRARY, *BUILT_IN.values()):
            if path.endswith(f":{name}"):
                return resolve_name(path)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
