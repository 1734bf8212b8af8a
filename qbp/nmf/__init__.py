"""Non-negative matrix factorisations, as pure functions on arrays.

A spectrogram is (n_bins, n_frames), a basis (n_bins, n_components) and activations
(n_components, n_frames). Each method is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbp.nmf.cepstral import Cepstrum, ClusteredResult, cepstral_nmf, cluster_bases
    from qbp.nmf.csm import CsmResult, CsmWeights, csm_nmf, mrcsm_nmf
    from qbp.nmf.gap import GapResult, Priors, gap_nmf
    from qbp.nmf.notes import NoteModel
    from qbp.nmf.plain import NmfResult, nmf
    from qbp.nmf.supervised import semi_supervised_nmf, supervised_nmf

_MODULES = {
    "cepstral": ("Cepstrum", "ClusteredResult", "cepstral_nmf", "cluster_bases"),
    "csm": ("CsmResult", "CsmWeights", "csm_nmf", "mrcsm_nmf"),
    "gap": ("GapResult", "Priors", "gap_nmf"),
    "notes": ("NoteModel",),
    "plain": ("NmfResult", "nmf"),
    "supervised": ("semi_supervised_nmf", "supervised_nmf"),
}
__all__ = [
    "Cepstrum",
    "ClusteredResult",
    "CsmResult",
    "CsmWeights",
    "GapResult",
    "NmfResult",
    "NoteModel",
    "Priors",
    "cepstral_nmf",
    "cluster_bases",
    "csm_nmf",
    "gap_nmf",
    "mrcsm_nmf",
    "nmf",
    "semi_supervised_nmf",
    "supervised_nmf",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
