"""The operator panel in the browser: see docs/panel.md."""
