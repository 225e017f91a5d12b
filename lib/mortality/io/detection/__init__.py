"""From a grid to a layout. Each detector answers one question, and `proposal` asks them.

| Module | Question |
| --- | --- |
| `statements` | Which columns has the user named? |
| `strips` | Where are the ages, and which columns go with them? |
| `rows` | Which rows are numbers, and which are text? |
| `footers` | Which rows of numbers are sums or notes, and no part of the table? |
| `headers` | Which rows of text are the header, and what stands above each column? |
| `outlines` | Where does each table begin and end? |
| `names` | What does a column's header say that it is? |
| `groups` | Do the headers name several groups, each with its own measures? |
| `contents` | What are the columns whose headers do not say? |
| `merged` | What are the empty cells among labels? |
| `selection` | Which rows are wanted, and which columns tell them apart? |
| `long_form` | Does a column name each row's measure? |
| `proofs` | Which roles and scales do the identities in `arithmetic` prove? |
| `measures` | So which measure does each column of numbers hold? |
| `scales` | Per how many? |
| `sexes` | Which sex does each code stand for? |
| `labels` | Which sex, year or place is each table for? |
"""
