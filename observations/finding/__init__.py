"""Finding entities and sources: filters, ordering, search and export, and the indexes behind them."""
