# `mkdocs serve` shows the manual as a site. Neither building nor reading it needs the network.
site_name: prefect-sbo
site_description: Bayesian optimization of well controls on reservoir ensembles, with Prefect.
strict: true
use_directory_urls: false
exclude_docs: reference/
hooks: [docs/reference/site_hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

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
  - quick-start.md
  - How to:
      - your-own-deck.md
      - coarse-models.md
      - simulators.md
      - economics.md
      - field-development.md
      - several-objectives.md
      - watching.md
      - resuming.md
      - report.md
      - past-runs.md
      - clusters.md
      - prefect.md
      - choosing.md
      - python.md
      - extending.md
      - everest-and-dakota.md
  - Reference:
      - study-file.md
      - commands.md
      - tables.md
      - waterflood.md
      - store.md
      - glossary.md
  - Background:
      - method.md
      - stopping.md
      - benchmarks.md
      - papers.md
      - architecture.md
      - contributing.md
