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
  - index.md
  - upgrading.md
  - Guide:
      - guide/analysis.md
      - guide/files.md
      - guide/records.md
      - guide/events.md
      - guide/low-flows.md
      - guide/theta.md
      - guide/tuning.md
      - guide/return-levels.md
      - guide/trends.md
      - guide/bayes.md
      - guide/many-series.md
      - guide/pooling.md
      - guide/risk.md
      - guide/simulation.md
      - guide/case-studies.md
      - guide/coming-from.md
  - Methods:
      - methods/analysis.md
      - methods/records.md
      - methods/average.md
      - methods/pooling.md
      - methods/automatic-theta.md
      - methods/tuning.md
      - methods/return-levels.md
      - methods/likelihood.md
      - methods/bayes.md
      - methods/risk.md
  - Evidence:
      - evidence/return-levels.md
      - evidence/pooling.md
      - evidence/records.md
      - evidence/automatic-theta.md
      - evidence/estimators.md
      - evidence/bayes.md
      - evidence/risk.md
      - evidence/validation.md
      - evidence/paper-tables.md
      - evidence/benchmarks.md
  - Reference:
      - api.md
      - command.md
      - model-files.md
      - data.md
      - files.md
      - estimators.md
      - bayes.md
      - many-series.md
      - simulation.md
      - architecture.md
