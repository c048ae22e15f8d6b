site_name: cache-envs
strict: true
use_directory_urls: false
extra_css: [site.css]
hooks: [training/manual/site.py]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, heading_level: 3, show_source: false, separate_signature: true}
nav:
  - Home: index.md
  - tutorial.md
  - benchmark.md
  - results.md
  - Environments:
      - small-cell.md
      - model.md
      - papers.md
      - requests.md
      - data.md
  - Games:
      - Nash: games/nash.md
      - Mean-field: games/mean-field.md
      - Matching: games/matching.md
      - Stackelberg: games/stackelberg.md
      - Restaurant: games/restaurant.md
      - Evolutionary: games/evolutionary.md
  - Experiments:
      - policies.md
      - generalist.md
      - comparing.md
      - learning.md
      - training.md
      - pictures.md
      - libraries.md
      - many-runs.md
      - extending.md
  - Reference:
      - api.md
      - performance.md
      - architecture.md
      - upgrading.md
