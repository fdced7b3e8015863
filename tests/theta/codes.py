"""Reading the codes of diagnostics."""


def codes(diagnostics):
    """Return the code of each diagnostic, in order."""
    return [diagnostic.code for diagnostic in diagnostics]


def issued_codes(caught):
    """Return the codes of the warnings that ``pytest.warns`` caught."""
    return codes(warning.message.args[0] for warning in caught)
