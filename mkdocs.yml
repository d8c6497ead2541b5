site_name: lady-pymc
site_description: Bayesian analysis of networks that change over time
use_directory_urls: false  # so that site/index.html opens from the disk

nav:
  - index.md
  - Start:
      - install.md
      - tutorial.md
      - choosing.md
      - cli.md
  - Guides:
      - data.md
      - kinds.md
      - layers.md
      - counts.md
      - checks.md
      - forecasting.md
      - epidemics.md
      - pymc.md
      - long-runs.md
      - storage.md
  - Method:
      - adaptive.md
      - model.md
      - sampler.md
      - variational.md
  - Measurements:
      - benchmarks.md
      - forecast-skill.md
      - paper.md
  - api.md
  - contributing.md

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - admonition
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: auto
            docstring_section_style: list
            docstring_options:
              per_style_options:
                google: { warn_missing_types: false, warn_unknown_params: false }
                numpy: { warn_missing_types: false, warn_unknown_params: false }
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
