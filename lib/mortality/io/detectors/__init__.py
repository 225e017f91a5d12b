"""From a grid to a layout. Each detector answers one question, and `proposal` asks them.

| Module | Question |
| --- | --- |
| `statements` | Which columns has the user named? |
| `strips` | Where are the ages, and which columns go with them? |
| `rows` | Which rows are numbers, and which are text? |
| `headers` | Which rows of text are the header, and what stands above each column? |
| `names` | What does a column's header say that it is? |
| `contents` | What are the columns whose headers do not say? |
| `arithmetic` | Which identities of a life table hold between the columns? |
| `measures` | So which measure does each column of numbers hold? |
| `scales` | Per how many? |
| `sexes` | Which sex does each code stand for? |
| `labels` | Which sex, year or place is each table for? |
"""
