site_name: evworkbench
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
hooks:
  - docs/api_hook.py
exclude_docs: |
  *.py
  __pycache__
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Using it:
      - data.md
      - files.md
      - analysis.md
      - model-files.md
      - estimators.md
      - return-levels.md
      - bayes.md
      - many-series.md
      - simulation.md
      - case-studies.md
      - coming-from.md
  - Methods:
      - likelihood.md
      - automatic-theta.md
  - Evidence:
      - validation.md
      - paper-tables.md
      - benchmarks.md
  - Reference:
      - api.md
      - architecture.md
