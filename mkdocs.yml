site_name: snb
site_description: Sparse naive Bayes for Python
use_directory_urls: false  # so that the pages also open straight from disk

theme:
  name: material
  font: false  # the site loads nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, navigation.top]

extra_css: [style.css]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - getting-started.md
      - guide/glossary.md
  - Guide:
      - Data:
          - Frames, labels and missing values: guide/data.md
          - guide/files.md
      - Fitting:
          - guide/sparse-nb-cv.md
          - guide/bins.md
          - guide/sparse-nb.md
          - guide/measures.md
          - guide/sampling.md
          - guide/dependence.md
          - guide/baselines.md
      - Large data:
          - guide/large-tables.md
          - guide/text.md
          - guide/limits.md
      - Using a model:
          - guide/explaining.md
          - guide/scorecards.md
          - guide/evaluating.md
          - guide/plots.md
          - guide/reports.md
          - guide/sql.md
          - guide/model-files.md
          - guide/command-line.md
      - For R users:
          - guide/migrating-from-r.md
          - guide/r-scripts.md
          - guide/from-r.md
  - Reference:
      - reference/estimators.md
      - reference/model.md
      - reference/functions.md
      - snb.baselines: reference/baselines.md
      - snb.datasets: reference/datasets.md
      - snb.export: reference/export.md
      - snb.plot: reference/plot.md
      - snb.r: reference/r.md
      - reference/command-line.md
  - Benchmarks:
      - Overview: benchmarks/index.md
      - benchmarks/accuracy.md
      - benchmarks/speed.md
      - benchmarks/large.md
      - benchmarks/reading.md
      - benchmarks/floors.md
      - benchmarks/cards.md
      - benchmarks/sampling.md
      - benchmarks/paper.md
  - Development:
      - development/architecture.md
      - development/adding-a-measure.md
      - development/adding-a-format.md
      - development/parity.md
