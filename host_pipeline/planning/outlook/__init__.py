"""With positions: the later days, laid out for people to read. `layout` fills the `diary`. Nothing is scored by it."""
