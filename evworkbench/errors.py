"""The exceptions and the warning category of the package."""


class InputError(ValueError):
    """The data or an argument cannot be used.

    The message names the cause and says how to fix it.

    See Also
    --------
    FitError : The subclass for valid arguments to which a model cannot be fitted.

    Examples
    --------
    >>> import evworkbench as ev
    >>> try:
    ...     ev.GEV(ev.datasets.portpirie(), tail="left")
    ... except ev.InputError as error:
    ...     print(error)
    tail='left' is not known. Use 'upper', 'lower'.
    """


class FitError(InputError):
    """The arguments are valid, but the model cannot be fitted to these data.

    Typical causes are too few extremes, too many ties, and a likelihood without a regular
    maximum. This is the only error after which the package falls back on another model.

    Examples
    --------
    >>> import evworkbench as ev
    >>> try:
    ...     ev.GEV([1.0, 2.0, 3.0]).fit()
    ... except ev.FitError:
    ...     print("Three maxima do not determine three parameters.")
    Three maxima do not determine three parameters.
    """


class FitWarning(UserWarning):
    """A result may be unreliable.

    The same message is kept in the ``warnings`` attribute of the result, as a string with a
    stable ``code`` attribute that identifies the condition.

    Examples
    --------
    >>> import warnings
    >>> import evworkbench as ev
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ev.FitWarning)
    ...     fit = ev.GEV(ev.datasets.portpirie()[:15]).fit()
    >>> [warning.code for warning in fit.warnings]
    ['few_extremes']
    """
