"""A tiny package for the build's tests, which copy in the real `native` modules that it needs."""

from sample.native.loader import choose

choose()
