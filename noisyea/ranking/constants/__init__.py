"""The constants of the selection procedures, computed rather than looked up."""

from noisyea.ranking.constants.normal import (
    bechhofer_h,
    bechhofer_n,
    bechhofer_turnbull,
    multivariate_t,
    rinott_h,
    smcb_a,
    smcb_b,
    studentized_range,
)

__all__ = [
    "bechhofer_h",
    "bechhofer_n",
    "bechhofer_turnbull",
    "multivariate_t",
    "rinott_h",
    "smcb_a",
    "smcb_b",
    "studentized_range",
]
