"""A study's folder: `study.h5`, the journal beside it, and the lock. See docs/store.md."""
