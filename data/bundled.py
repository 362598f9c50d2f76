"""Where the bundled tables are. Each row names its source: published, calibrated, assumed or synthetic."""

from pathlib import Path

TABLES = Path(__file__).parent / "tables"
