"""One self-contained HTML page for a run. See docs/tasks/plots.md."""
