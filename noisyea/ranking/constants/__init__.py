"""The constants of the selection procedures, computed rather than looked up.

`k` is the number of alternatives, and `p_star` the probability of a correct selection that is
asked for, between 1/k and 1. An answer that is not exact comes with a `NoisyEAWarning`.
"""

from noisyea._lazy import lazy_exports

_HOMES = {
    "studentized_range": ".normal",
    "multivariate_t": ".normal",
    "rinott_h": ".normal",
    "bechhofer_h": ".normal",
    "bechhofer_n": ".normal",
    "bechhofer_turnbull": ".normal",
    "smcb_a": ".normal",
    "smcb_b": ".normal",
    "sobel_huyett_n": ".single_stage",
    "bem_n": ".single_stage",
    "bem_pcs": ".single_stage",
    "bg_truncation": ".truncation",
    "ramey_alam": ".truncation",
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
