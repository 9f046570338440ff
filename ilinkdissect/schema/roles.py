"""What a message is for, whatever number or MsgType its dialect gives it. tables/roles.txt assigns these."""

from ilinkdissect.native.columns import Codes, code


class Role(Codes):
    """The part that a type of message plays. Code asks for a role, and never for a template number."""

    NONE = code()  # The tables do not know the type, or nothing depends on it.

    # The session layer of iLink 3.
    NEGOTIATE = code()
    NEGOTIATE_ACCEPTED = code()
    NEGOTIATE_REJECTED = code()
    ESTABLISH = code()
    ESTABLISH_ACCEPTED = code()
    ESTABLISH_REJECTED = code()
    SEQUENCE = code()  # the heartbeat, which states the next sequence number
    TERMINATE = code()
    RETRANSMIT_REQUEST = code()
    RETRANSMIT_ACCEPTED = code()
    RETRANSMIT_REJECTED = code()
    NOT_APPLIED = code()

    # The session layer of FIX.
    LOGON = code()  # the request and its answer alike
    LOGOUT = code()
    HEARTBEAT = code()
    TEST_REQUEST = code()
    RESEND_REQUEST = code()
    SEQUENCE_RESET = code()
    SESSION_REJECT = code()  # CME refuses some orders this way too.

    # Requests about orders.
    NEW_ORDER = code()
    REPLACE = code()
    CANCEL = code()
    STATUS_REQUEST = code()
    MASS_CANCEL = code()
    MASS_STATUS_REQUEST = code()
    CROSS = code()
    EXECUTION_ACK = code()

    # Reports about orders.
    EXECUTION_REPORT = code()  # FIX has one type for most of those below, and ExecType says which.
    ORDER_ACCEPTED = code()
    ORDER_REJECTED = code()
    ORDER_MODIFIED = code()
    ORDER_CANCELLED = code()
    ORDER_ELIMINATED = code()
    ORDER_STATUS = code()
    OUTRIGHT_FILL = code()
    SPREAD_FILL = code()
    LEG_FILL = code()
    OUTRIGHT_CORRECTION = code()  # Each correction may be a bust instead.
    SPREAD_CORRECTION = code()
    LEG_CORRECTION = code()
    PENDING_CANCEL = code()
    PENDING_REPLACE = code()
    CANCEL_REJECTED = code()  # In FIX, this refuses a replace too.
    REPLACE_REJECTED = code()
    MASS_CANCEL_REPORT = code()
    BUSINESS_REJECT = code()
    DROP_COPY = code()  # the wrapper around another session's message

    # Quotes.
    MASS_QUOTE = code()
    MASS_QUOTE_ACK = code()
    QUOTE_CANCEL = code()
    QUOTE_CANCEL_ACK = code()
    QUOTE_REQUEST = code()
    QUOTE_REQUEST_ACK = code()
    QUOTE_ACK = code()  # FIX has one answer to all three.

    # Parties and instruments.
    PARTY_DEFINITION = code()
    PARTY_DEFINITION_ACK = code()
    PARTY_LIST_REQUEST = code()
    PARTY_LIST_REPORT = code()
    SECURITY_DEFINITION_REQUEST = code()
    SECURITY_DEFINITION = code()


# Every role belongs to a type code below this, so that a table by code has a size. FIX's longest MsgType with
# a role has two characters.
TYPE_CODES = 1 << 16
