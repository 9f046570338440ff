"""Compile the hot modules, which are plain Python, with Cython. docs/building.md is the manual.

`modules` lists what to compile. `sources` reads the files, and `constants`, `inlining` and `staging` turn
them into what Cython needs. `compiling` runs Cython and the C compiler, and `command` joins it to setuptools.
"""
