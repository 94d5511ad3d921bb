site_name: necopt
site_description: Design antenna arrays on the real, coupled antenna
site_dir: out/site
use_directory_urls: false  # so that the pages also open as plain files
exclude_docs: |
  /_site/*.py
  __pycache__/
hooks: [docs/_site/pages.py, docs/_site/tables.py]
extra_css: [_site/manual.css]
watch: [README.md, necopt]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would come from another host
  icon:
    logo: material/antenna
  palette:
    primary: blue grey
    accent: blue
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra:
  generator: false

markdown_extensions:
  - tables
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.snippets:
      base_path: [!relative $config_dir]
      check_paths: true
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
            extensions: [docs/_site/docstrings.py]
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false  # a table's keys are not in its signature
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            heading_level: 2
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: true
            show_signature_annotations: false
            show_source: false
            show_symbol_type_heading: true

# docs/_site/pages.py makes index.md and the pages under reference/python/.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/nulls.md
      - tutorials/thinning.md
      - tutorials/scanning.md
      - tutorials/four-square.md
      - tutorials/validation.md
      - tutorials/imported.md
  - Gallery: gallery.md
  - How-to pages:
      - how-to/layouts.md
      - how-to/beams.md
      - how-to/sizes.md
      - how-to/polarisation.md
      - how-to/transmitting.md
      - how-to/receiving.md
      - how-to/sparse.md
      - how-to/feeds.md
      - how-to/networks.md
      - how-to/loads.md
      - how-to/codebook.md
      - how-to/hardware.md
      - how-to/compare.md
      - how-to/decks.md
      - how-to/deck-optimisation.md
      - how-to/mmana.md
      - how-to/own-objective.md
      - how-to/own-algorithm.md
  - Reference:
      - reference/glossary.md
      - reference/conventions.md
      - reference/problem-file.md
      - reference/command-line.md
      - reference/results.md
      - reference/report.md
      - reference/deck-format.md
      - reference/pattern-files.md
      - reference/paper-methods.md
      - Python API:
          - Overview: reference/api.md
          - necopt: reference/python/necopt.md
          - necopt.plots: reference/python/necopt.plots.md
          - necopt.tables: reference/python/necopt.tables.md
  - Explanation:
      - explanation/methods.md
      - explanation/verdicts.md
      - explanation/discrete-search.md
      - explanation/large-arrays.md
      - explanation/accuracy.md
      - explanation/performance.md
      - explanation/papers.md
  - Changelog: CHANGELOG.md
  - For contributors:
      - contributing/architecture.md
      - contributing/working.md
      - contributing/cases.md
      - contributing/false-claims.md
