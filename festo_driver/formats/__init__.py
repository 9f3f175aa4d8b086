"""What people type and save: quantities, tables, YAML files and figures.

Ground: it imports only other ground.
"""
