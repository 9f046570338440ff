"""An iLink 2 session beside the iLink 3 ones: each request names its account in tag 1."""

from testkit.ilink2 import Ilink2Session


class FixSession(Ilink2Session):
    """It has no backup, and keeps its numbers from one day to the next."""

    backup = backup_gateway = None

    def __init__(self, tape, exchange, name, firm, client, gateway):
        super().__init__(tape, exchange, name, client, gateway)
        self.firm = firm

    def _asked(self, request):
        return super()._asked(request) | {1: request.party.account.lower()}

    def _accepted(self, order):
        """CME returns the account in upper case, however it was sent."""
        return super()._accepted(order) | {1: order.party.account.upper()}
