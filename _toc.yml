format: jb-book
root: book/index
parts:
  - caption: The verdicts
    chapters:
      - file: book/scoreboard/index
        sections:
          - file: book/scoreboard/riffe2025
          - file: book/scoreboard/ferguson2008
  - caption: 1. Life tables
    chapters:
      - file: book/life-tables/life-table
      - file: book/life-tables/choices
      - file: book/life-tables/summaries
      - file: book/life-tables/spain
  - caption: 2. Missing Men
    chapters:
      - file: book/missing-men/years-lost
      - file: book/missing-men/routes
      - file: book/missing-men/completeness
      - file: book/missing-men/colombia
      - file: book/missing-men/departments
  - caption: Reference
    chapters:
      - file: book/reference/api
      - file: book/reference/command-line
      - file: book/reference/data
      - file: book/reference/bibliography
