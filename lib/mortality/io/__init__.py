"""Users' files: reading, inspecting, auditing and writing them.

`reading.py` takes a file through these steps, and each hands a plain value to the next:

| Step | Module | Gives |
| --- | --- | --- |
| Open | `formats/opening.py`, within `limits.py` | A `Grid` of cells for each sheet |
| Detect | `detection/surveying.py` | A `Survey`: the grids, and their `Layout` |
| Extract | `extraction/records.py` | `Records`: a long frame, indexed by line |
| Tidy | `extraction/tidying.py` | The same, in order and with its ages checked |
| Warn | `caveats.py` | A warning for what was assumed, unused or doubtful |
| Join | `extraction/joining.py` | The deaths, with the exposure of a second file |

`options.py` has what a user can state, and `messages.py` names the file in what is said.
`inspecting.py` and `audit/` take the same steps, and `writing.py` goes the other way.
"""
