# `mkdocs serve` shows the manual as a site, and `mkdocs build` writes it to site/.
# The window's Help shows the same pages, so they keep to CommonMark and tables.
site_name: stream-lye
strict: true

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the network.
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - Start: [install.md, window.md]
  - How to: [bluetooth.md, phone.md, mocap.md, protocols.md, feedback.md, outputs.md, study.md, bids.md]
  - Understand: [numbers.md, glossary.md]
  - Look up:
      - controls.md
      - running.md
      - settings.md
      - python.md
      - lsl.md
      - files.md
      - logs.md
      - analyse.md
      - signals.md
      - method.md
      - tuning.md
      - validation.md
      - performance.md
      - architecture.md
