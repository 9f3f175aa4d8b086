"""The measurements that the docs quote. `make bench` runs `rows`; the other modules run alone."""
