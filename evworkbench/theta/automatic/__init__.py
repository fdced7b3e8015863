"""The automatic estimate of theta, which makes every choice from the data.

The modules are its steps, in this order.

============  =====================================================================
`seasons`     closes the gaps, and removes any seasonal cycle
`curve`       estimates theta from sliding blocks of many sizes
`rule`        chooses the block size, and gives theta and its standard error
`by_level`    estimates theta at each level, and tests whether it rises
`clustering`  runs those steps on one record
`explain`     puts the choice, the warnings and the notes into words
`estimate`    builds the result
============  =====================================================================

`line` extrapolates theta to levels beyond the record, for marginal quantiles. The method is this
package's own, and ``docs/methods/automatic-theta.md`` describes it.
"""
