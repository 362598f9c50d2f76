"""report.html, comparisons of runs, figures and notebook display. All are made from a result alone."""

from __future__ import annotations

from .compare import compare_folders
from .figures import plot
from .single import notebook_html, render

__all__ = ["compare_folders", "notebook_html", "plot", "render"]
