"""Reading a document with a language model. Pure: nothing here imports Django."""
