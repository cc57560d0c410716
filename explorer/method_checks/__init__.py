"""``check_method``: the checks that every built-in method passes, for a method of your own.

``battery.py`` and ``robustness.py`` have the checks, and ``runs.py`` the ways in which they run a method.
``diagnosis.py`` finds the likely cause of a fault in the method's code, and ``report.py`` tells the user.
"""

from explorer.method_checks.report import CheckReport, MethodCheckError, check_method

__all__ = ["CheckReport", "MethodCheckError", "check_method"]
