"""Makes docs/reference/ from the code. The words are the code's own: these modules only lay out."""
