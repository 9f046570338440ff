"""What is made of market data: price books, public trades, halts, and the definitions of instruments."""
