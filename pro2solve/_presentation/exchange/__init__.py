"""The formats of other programs. See docs/tasks/exchange.md."""
