site_name: evenfill
# So that the site opens from a folder, with no server and no network.
use_directory_urls: false
plugins: []
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

markdown_extensions:
  - codehilite: {guess_lang: false}
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - tutorial.md
  - Recipes:
      - Daily coupons: recipes/coupons.md
      - recipes/grants.md
      - recipes/pro-rata.md
      - A merit order: recipes/merit-order.md
      - Channels: recipes/channels.md
      - recipes/regional-floors.md
      - recipes/target.md
      - Serving from a plan: recipes/serving.md
  - Concepts:
      - rows.md
      - method.md
      - choices.md
      - whole-units.md
      - limits.md
      - steady.md
      - explain.md
      - report.md
      - guarantees.md
  - Reference:
      - api.md
      # docs/hooks.py writes these two.
      - python.md
      - commands.md
      - tables.md
      - datasets.md
      - files.md
      - storage.md
      - plans.md
      - cluster.md
      - performance.md
      - architecture.md
