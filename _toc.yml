# Under a "Part", a chapter with no sections is a lesson. The site numbers the lessons in order.
format: jb-book
root: book/index
parts:
  - caption: Replications
    chapters:
      - file: book/replications/index
      - file: book/replications/riffe2025
      - file: book/replications/ferguson2008
        sections:
          - file: book/replications/ferguson2008/table-2
          - file: book/replications/ferguson2008/departments
      - file: book/replications/diaz2018
        sections:
          - file: book/replications/diaz2018/data
          - file: book/replications/diaz2018/robustness
      - file: book/replications/diazrojo2020
        sections:
          - file: book/replications/diazrojo2020/deaths-1991
      - file: book/replications/sanchez2025
        sections:
          - file: book/excess-mortality/background
          - file: book/excess-mortality/mortpak
          - file: book/excess-mortality/tables
          - file: book/excess-mortality/families
          - file: book/excess-mortality/completeness
          - file: book/excess-mortality/sensitivity
          - file: book/excess-mortality/backward
          - file: book/excess-mortality/contest
  - caption: Before you start
    chapters:
      - file: book/course/set-up
      - file: book/course/toolkit
        sections:
          - file: book/course/from-r
  - caption: Part 1. Life tables
    chapters:
      - file: book/life-tables/rates
      - file: book/life-tables/life-table
      - file: book/life-tables/comparing
      - file: book/life-tables/further
        sections:
          - file: book/life-tables/choices
          - file: book/life-tables/laws
          - file: book/life-tables/closing
          - file: book/life-tables/chance
          - file: book/life-tables/summaries
          - file: book/life-tables/cohorts
          - file: book/life-tables/protocol
          - file: book/life-tables/smoothing
          - file: book/life-tables/ungrouping
  - caption: Part 2. Causes of death and under-registration
    chapters:
      - file: book/causes/competing-risks
      - file: book/causes/cause-deleted
      - file: book/causes/completeness
      - file: book/causes/further
        sections:
          - file: book/causes/by-cause
          - file: book/causes/growth-balance
          - file: book/causes/official
  - caption: Part 3. Forecasting
    chapters:
      - file: book/forecasting/lee-carter
      - file: book/forecasting/random-walk
      - file: book/forecasting/judging
      - file: book/forecasting/further
        sections:
          - file: book/forecasting/likelihood
          - file: book/forecasting/nine-models
          - file: book/forecasting/arima
          - file: book/forecasting/uncertainty
          - file: book/forecasting/recommended
          - file: book/forecasting/record
          - file: book/forecasting/coherent
          - file: book/forecasting/pension
  - caption: Part 4. Monitoring and excess deaths
    chapters:
      - file: book/monitoring/distance
      - file: book/monitoring/ages
      - file: book/monitoring/excess-deaths
      - file: book/monitoring/further
        sections:
          - file: book/monitoring/calibration
          - file: book/monitoring/excess-record
          - file: book/monitoring/life-expectancy
  - caption: Part 5. Model life tables
    chapters:
      - file: book/excess-mortality/model-tables
      - file: book/excess-mortality/relational
      - file: book/excess-mortality/method
      - file: book/excess-mortality/further
        sections:
          - file: book/excess-mortality/single-ages
          - file: book/excess-mortality/children
          - file: book/excess-mortality/log-quadratic
  - caption: Closing
    chapters:
      - file: book/closing/cost-of-violence
      - file: book/closing/register
  - caption: The course
    chapters:
      - file: book/course/timetable
        sections:
          - file: book/course/lab-1
          - file: book/course/lab-2
          - file: book/course/lab-3
          - file: book/course/lab-4
          - file: book/course/lab-5
      - file: book/course/teaching
      - file: book/course/your-own-data
        sections:
          - file: book/course/any-country
      - file: book/course/check-another-paper
  - caption: Reference
    chapters:
      - file: book/reference/formulas
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/api
        sections:
          - file: book/reference/command-line
          - file: book/reference/files
      - file: book/reference/data
      - file: book/reference/bibliography
