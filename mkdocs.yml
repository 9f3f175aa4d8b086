# `make docs` builds the manual into build/site. It works from file://, and loads nothing from the web.
site_name: festo_gantry
site_dir: build/site
strict: true
hooks: [tools/manual/site.py]
plugins: [search, offline]
extra_css: [site.css]
extra:
  generator: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/install.md
      - how-to/rehearse.md
      - how-to/commission.md
      - how-to/calibrate.md
      - how-to/drives.md
      - how-to/network.md
      - how-to/jog.md
      - how-to/program.md
      - how-to/spreadsheet.md
      - how-to/recover.md
      - how-to/camera.md
      - how-to/scan.md
      - how-to/servo-node.md
      - how-to/sensor.md
      - how-to/script.md
      - how-to/test-a-script.md
      - how-to/ros.md
      - how-to/libraries.md
      - how-to/develop.md
  - Reference:
      - reference/commands.md
      - reference/configuration.md
      - reference/simulator.md
      - reference/programs.md
      - reference/ros.md
      - reference/types.md
      - reference/python.md
      - reference/libraries.md
      - reference/promises.md
      - interface.md
  - Explanation:
      - architecture.md
      - explanation/safety.md
      - explanation/drives.md
      - explanation/frames.md
      - explanation/trajectories.md
      - performance.md
      - verification.md
  - Troubleshooting: troubleshooting.md
