"""One self-contained HTML page for a run. See docs/report.md."""
