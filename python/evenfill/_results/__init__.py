"""What a call gives back."""

from evenfill._results.audit import Audit
from evenfill._results.change import Change
from evenfill._results.summary import FIGURES, Allocation, Applied, Summary

__all__ = ["FIGURES", "Allocation", "Applied", "Audit", "Change", "Summary"]
