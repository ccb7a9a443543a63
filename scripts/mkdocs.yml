# mkdocs build --strict --config-file scripts/mkdocs.yml
site_name: mqtl
docs_dir: ../docs
site_dir: ../site
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Learning:
      - tutorial.md
      - tutorial-cross.md
      - tutorial-chip.md
      - ideas.md
  - Tasks:
      - input.md
      - check.md
      - scan.md
      - reml.md
      - blup.md
      - gametic.md
      - additive.md
      - lines.md
      - export.md
      - plots.md
      - simulate.md
      - workflow.md
      - python.md
      - reading-the-file.md
  - Reference:
      - commands.md
      - python-reference.md
      - messages.md
      - file-format.md
      - reliability.md
      - limits.md
      - changelog.md
  - Method:
      - method.md
      - accuracy.md
      - performance.md
      - architecture.md
