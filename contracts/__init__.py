"""What data must look like: input and published tables, findings and settings."""

from pkgutil import extend_path

# The wheel leaves this file out (see incerta/_layers.py). This line shares the name in the same way in a checkout.
__path__ = extend_path([], __name__) or __path__
