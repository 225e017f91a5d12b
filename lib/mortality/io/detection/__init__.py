"""From a grid to a layout. Each module answers one question, and `pipeline` asks them in order.

| Module | Question |
| --- | --- |
| `surveying` | Which sheets hold tables, and what must the user be asked? |
| `stated_columns` | Which columns has the user named? |
| `tables.age_columns` | Where are the ages, and which region of the sheet goes with them? |
| `tables.rows` | Which rows are numbers, and which are text? |
| `tables.footers` | Which rows of numbers are sums or notes, and no part of the table? |
| `tables.headers` | Which rows of text are the header, and what stands above each column? |
| `tables.boundaries` | Where does each table begin and end? |
| `columns.roles_from_headers` | What does a column's header say that it is? |
| `columns.groups_in_headers` | Do the headers name several groups, each with its measures? |
| `columns.roles_from_cells` | What are the columns whose headers do not say? |
| `columns.row_filter` | Which rows are wanted, and which columns tell them apart? |
| `columns.long_form` | Does a column name each row's measure? |
| `columns.roles_from_arithmetic` | Which roles and scales do the `identities` prove? |
| `columns.roles_from_context` | What do the other columns and the title say of the rest? |
| `columns.scales` | Is a rate per 1,000, or a count in thousands? |
| `columns.sex_codes` | Which sex does each code stand for? |
| `tables.captions` | Which sex, year or place is each table for? |

A step that decides columns takes a `DraftTable` and returns a revised copy. It never raises
for a doubt: it records a question, so that `read` can raise the first and `inspect` can show
them all. The words that name a role or a scale are in `parsing/words.toml`.
"""
