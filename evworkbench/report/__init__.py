"""Reports, summaries and JSON: the results of an analysis in the forms that people are given.

A report is built in two steps. `levels` or `risk` assembles its content from the types in `parts`,
and `page` renders that as HTML.
"""
