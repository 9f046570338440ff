"""Hold the capture's fills against Drop Copy, and against the firm's own file.

A difference is claimed only where the evidence proves it. What can't be judged is counted, with the reason.
"""
