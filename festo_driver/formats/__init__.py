"""What people type and save: quantities, tables, YAML files, figures and charts.

Ground: it imports only other ground.
"""
