"""Live play. A worker keeps the engine, and the web server passes its orders and frames through the data folder."""
