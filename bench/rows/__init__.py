"""The rows of `make bench`. Each measures the driver and its reference in one run."""
