title: Mortality, Replicated
author: The Mortality, Replicated contributors
copyright: "2026"
exclude_patterns: [".*", "_build", "**.ipynb_checkpoints", "benchmarks", "docs", "lib", "tests"]

execute:
  # The extension mortality.book.site.extension executes every notebook on every build, and fails
  # on an error or a warning. Jupyter Book's cache would miss a change in the library.
  execute_notebooks: "off"

bibtex_bibfiles: [book/reference/references.bib]

html:
  home_page_in_navbar: false

repository:
  url: ""  # set this, or MORTALITY_REPOSITORY, and the launch buttons come on
  branch: main

launch_buttons:
  notebook_interface: jupyterlab

sphinx:
  recursive_update: true
  extra_extensions:
    - mortality.book.site.extension
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    include_patterns: ["book/**"]
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css, verdicts.css]
    html_js_files: [[glossary.js, {defer: defer}], [verdicts.js, {defer: defer}]]
    numfig_format: {figure: "Figure %s"}
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    napoleon_use_ivar: true
    autodoc_member_order: bysource
    default_role: literal
    myst_heading_anchors: 3
    html_theme_options:
      navbar_persistent: []
    nb_merge_streams: true
    nb_code_prompt_show: "Show the code"
    nb_code_prompt_hide: "Hide the code"
