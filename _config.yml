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
    - sphinx_reredirects
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    include_patterns: ["book/**"]
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css, verdicts.css]
    html_js_files:
      - [glossary.js, {defer: defer}]
      - [navigation.js, {defer: defer}]
      - [verdicts.js, {defer: defer}]
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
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
    # The addresses of earlier releases, each with the place where its content is now.
    redirects:
      book/forecasting/background: ../replications/diaz2018.html
      book/forecasting/conclusions: ../replications/diaz2018/robustness.html
      book/forecasting/constraints: ../forecasting/likelihood.html#a-model-with-two-terms
      book/forecasting/data: ../replications/diaz2018/data.html
      book/forecasting/hindsight: ../forecasting/record.html#colombia-after-2005
      book/forecasting/self-check: ../replications/diaz2018/data.html#the-training-errors
      book/forecasting/to-2025: ../replications/diaz2018.html#figure-10-life-expectancy-to-2025
      book/forecasting/validation: ../replications/diaz2018.html#table-2-errors-in-the-fit-and-the-hold-out
      book/life-tables/any-country: ../course/any-country.html
      book/life-tables/decomposition: ../life-tables/comparing.html#decomposing-a-difference-in-life-expectancy
      book/life-tables/conclusions: ../replications/riffe2025.html#claims
      book/life-tables/spain: ../replications/riffe2025.html
      book/missing-men/all-departments: ../replications/ferguson2008/departments.html
      book/missing-men/background: ../replications/ferguson2008.html
      book/missing-men/by-cause: ../causes/by-cause.html
      book/missing-men/colombia: ../replications/ferguson2008.html#figure-2-external-causes-and-firearms-as-proportions-of-all-deaths
      book/missing-men/competing-risks: ../causes/competing-risks.html
      book/missing-men/completeness: ../causes/completeness.html
      book/missing-men/conclusions: ../replications/ferguson2008/departments.html#the-claims
      book/missing-men/departments: ../replications/ferguson2008/departments.html#completeness-between-two-real-censuses
      book/missing-men/diagnostics: ../causes/growth-balance.html#a-simulation-of-the-errors
      book/missing-men/further: ../causes/further.html
      book/missing-men/growth-balance: ../causes/growth-balance.html
      book/missing-men/master-table: ../replications/ferguson2008.html#table-1-the-life-table-of-antioquia-in-1991
      book/missing-men/official: ../causes/official.html
      book/missing-men/routes: ../replications/ferguson2008/table-2.html
      book/missing-men/years-lost: ../causes/cause-deleted.html
      book/monitoring/background: ../replications/diazrojo2020.html
      book/monitoring/chart: ../replications/diazrojo2020.html#figure-1-parameters-of-the-model-with-one-term
      book/monitoring/countries: ../monitoring/calibration.html#the-record-in-twelve-countries
      book/monitoring/crises: ../monitoring/calibration.html#new-years
      book/monitoring/false-alarms: ../monitoring/calibration.html#calibrating-the-limit
      book/monitoring/masking: ../monitoring/calibration.html#masking
      book/monitoring/one-variable: ../monitoring/distance.html#a-chart-for-one-variable
      book/monitoring/power: ../monitoring/ages.html#statistical-power
      book/monitoring/register: ../monitoring/ages.html#check-the-data-before-you-explain-the-signal
      book/monitoring/residuals: ../forecasting/likelihood.html#deviance-and-residuals
      book/monitoring/signals: ../replications/diazrojo2020.html#claims
      book/monitoring/steps: ../monitoring/calibration.html#shocks-to-all-ages
      book/scoreboard/index: ../replications/index.html
      book/scoreboard/riffe2025: ../replications/riffe2025.html
      book/scoreboard/ferguson2008: ../replications/ferguson2008.html
      book/scoreboard/diaz2018: ../replications/diaz2018.html
      book/scoreboard/diazrojo2020: ../replications/diazrojo2020.html
      book/scoreboard/sanchez2025: ../replications/sanchez2025.html
