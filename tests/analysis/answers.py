"""Shorthand for what a capture answers."""

from ilinkdissect import Selection


def rows(table, *keys):
    return [tuple(record[key] for key in keys) for record in table]


def codes(capture):
    return [finding["code"] for finding in capture.findings()]


def life(capture, order):
    return [message.name for message in capture.messages(Selection(order_ids=[order.order_id]))]
