"""The order engine, which turns events into orders, fills and notes. See docs/order-engine.md."""
