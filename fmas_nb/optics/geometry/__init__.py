"""Fibres from their geometry and materials. Each geometry gives its mode; `fibers` makes a `Fiber` of that."""
