"""A market maker that quotes options, and the exchange's book of its quotes.

It shares no code with the package, so its book is an independent answer to what a capture of it shows.

    messages.py     mass quotes, quote cancels and their answers, whatever the dialect
    dialects.py     those messages in iLink 3, in the forms that its version 9 added, and in iLink 2
    book.py         what rests at the exchange, and what a reader of the capture may say of it
    desk.py         `QuotingDesk`: the moves of a session and of the exchange, which keep the book
    random_day.py   `RandomQuoting`: two desks that make those moves at random
    story.py        the sample capture
    bulk_day.py     the benchmark's million MassQuotes, which have a simpler book of their own
"""
