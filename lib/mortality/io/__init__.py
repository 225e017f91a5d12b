"""Users' files.

A file is read in three steps, with a plain value between each two:

    file --formats/--> Grid --detectors/--> Layout --extraction.py--> frame

`reading.py` takes the steps, and `writing.py` goes the other way.
"""
