"""The errors raised for bad input."""


class ModelError(ValueError):
    """The model cannot be solved as stated. The message names the part at fault and the way out."""


class OptionError(ValueError):
    """An option is unknown, or its value is out of range."""


class CertificateError(ValueError):
    """A certificate does not prove what it claims of this problem. The message names the step that fails."""
