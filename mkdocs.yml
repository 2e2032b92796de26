site_name: cpuekit
site_description: From fishing logbooks to abundance indices, stock status and catch advice
strict: true
exclude_docs: "*.py*"
hooks: [docs/generated_pages.py]

theme:
  name: material
  font: false  # the site must open without the internet
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/generated_pages.py:RuntimeDocstrings"]
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }  # `check` takes **options
            inherited_members: true
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 2 }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - getting-started.md
      - from-r.md
      - windows.md
      - equivalents.md
  - Read your files:
      - inputs.md
      - files.md
      - logbook-formats.md
      - ocean.md
      - assessment-tables.md
  - Make an index:
      - recipes.md
      - choosing-a-method.md
      - review.md
      - influence.md
      - comparing-models.md
      - time-steps.md
      - categories.md
  - Assess a stock:
      - production-model.md
      - published-assessments.md
      - age-models.md
      - steepness.md
      - study-file.md
  - Test methods and rules:
      - simulated-logbooks.md
      - simulation-studies.md
      - closed-loop.md
  - The model:
      - what-the-index-is-of.md
      - model.md
      - location-choice.md
      - strata.md
      - families.md
      - formulas.md
      - geography.md
  - Reference:
      - commands.md
      - outputs.md
      - limits.md
      - api.md
      - python/cpue.md
      - python/assess.md
      - python/simulate.md
      - python/cpuekit.md
  - About:
      - validation.md
      - performance.md
      - upgrading.md
      - architecture.md
      - references.md
