"""The measurements of docs/performance.md. `make bench` runs those in `rows`."""
