"""Gets files to a service, each value once: posting, retrying and watching a folder.

It runs on testers, so it loads no compiler and no server. It prints nothing: what happens is
returned or reported as values.
"""
