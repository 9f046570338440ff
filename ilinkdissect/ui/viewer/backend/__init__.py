"""The viewer's back end. It is not public.

A capture is read once, into a spill. Reading, analysing and each question are tasks on threads of their own,
which the viewer polls. `browser.Browser` is the way in.
"""
