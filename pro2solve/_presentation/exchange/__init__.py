"""The formats of other programs. See docs/exchange.md."""
