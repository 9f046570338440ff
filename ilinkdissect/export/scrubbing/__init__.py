"""`--redact` and `--anonymize`: rewrite messages in place, and then the packets that carried them.

Both fail closed. A byte leaves only if it is in a field that the tables know, and a packet's payload is made
from rewritten messages alone, so that no resent copy or scrap of the original can slip through.
"""
