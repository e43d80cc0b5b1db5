site_name: noisyea
site_description: Find the best design of a noisy simulation for the fewest simulator runs.
use_directory_urls: false
exclude_docs: "*.py*"

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            extensions: [docs/settings_extension.py]
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Tutorial: index.md
  - How to:
      - Pick an algorithm: choosing.md
      - Choose from a list: selection.md
      - Compare finished data: compare.md
      - Use workers and survive failures: running.md
      - Run a program: programs.md
      - Resume and export: run-file.md
      - Report and plot: reports.md
      - Use it from DEAP: deap.md
      - Use it with SimOpt: simopt.md
  - Methods:
      - The answer and its interval: answer.md
      - Auto: auto.md
      - The EA and OCBA: evolution.md
      - NATS and annealing: nats.md
      - Selection procedures: procedures.md
  - Reproductions:
      - One generation: reproduce/generation.md
      - NATS: reproduce/nats.md
      - Onemax: reproduce/onemax.md
      - Selection: reproduce/selection.md
      - Multinomial: reproduce/multinomial.md
      - SMCB: reproduce/smcb.md
  - Benchmarks:
      - Quality: results.md
      - Speed, scale and limits: speed.md
  - Reference:
      - Python: reference.md
      - Command line: command-line.md
      - Architecture: architecture.md
